import { mkdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { statLine } from '../support/fake-host.js';
import { writeTree } from '../support/files.js';
import { addRapl } from '../support/sysfs.js';

export const CPUS = 16;
export const RESTING_WATTS = 80;
export const JOULES_PER_CPU_SECOND = 10;
export const USERS = { ada: 1001, bo: 1002, cy: 1003 };

export const LAYOUTS = {
  v2: { v2: '' },
  v1: { cpuacct: 'cpuacct', freezer: 'freezer' },
  hybrid: { v2: 'unified', cpuacct: 'cpuacct' },
};
const PF_FORKNOEXEC = 0x40;

/** One boot of a node as files that the test passes off as the kernel's: cgroups, processes and a RAPL counter that follows the CPU time. */
export class NodeFiles {
  #root;
  #mounts;
  /** /proc/PID/cgroup shows paths from here. */
  #mountPoint;
  #package;
  #usedSeconds = new Map();
  #changed = new Set();
  #members = new Map();
  #pendingJoules = 0;
  #lastPid = 100;
  uptimeSeconds = 30;

  constructor(root, layout, bootId) {
    this.#root = root;
    for (let path = root; path !== '/' && statSync(path).dev === statSync(root).dev; path = dirname(path))
      this.#mountPoint = path;
    if (statSync('/').dev === statSync(root).dev) this.#mountPoint = '/';
    this.#mounts = Object.entries(LAYOUTS[layout]);
    for (const name of ['sys', 'proc']) rmSync(join(root, name), { recursive: true, force: true });
    writeTree(root, {
      'etc/passwd': Object.entries(USERS)
        .map(([name, uid]) => `${name}:x:${uid}:1::/:/bin/sh\n`)
        .join(''),
      'proc/sys/kernel/random/boot_id': bootId,
      'proc/self/status': `NSpid:\t${process.pid}\n`,
      'proc/cpuinfo': 'processor\t: 0\nmodel name\t: AMD EPYC 7302 16-Core Processor\n',
      'proc/meminfo': 'MemTotal: 67108864 kB\nMemAvailable: 60000000 kB\n',
      'proc/stat': `cpu  1 0 0 1\n${'cpu0 0 0 0 0\n'.repeat(CPUS)}`,
    });
    [this.#package] = addRapl(join(root, 'sys'), { dram: false, tdpWatts: 300 }).packages;
    this.make('.');
    this.flush();
  }

  has(path) {
    return this.#usedSeconds.has(path);
  }

  make(path) {
    if (this.has(path)) return;
    if (path !== '.') this.make(dirname(path));
    this.#usedSeconds.set(path, 0);
    for (const folder of this.#folders(path)) mkdirSync(folder, { recursive: true });
    this.#writeCounters(path);
    this.#writeMembers(path);
  }

  remove(path) {
    for (const folder of this.#folders(path)) rmSync(folder, { recursive: true, force: true });
    for (const known of this.#usedSeconds.keys())
      if (`${known}/`.startsWith(`${path}/`)) this.#usedSeconds.delete(known);
  }

  freeze(path, isFrozen) {
    const files = { v2: ['cgroup.freeze', '0', '1'], freezer: ['freezer.state', 'THAWED', 'FROZEN'] };
    for (const [kind, mount] of this.#mounts.filter(([each]) => files[each]))
      writeFileSync(this.#folder(mount, `${path}/${files[kind][0]}`), `${files[kind][isFrozen ? 2 : 1]}\n`);
  }

  /** `isForked` is a process that has not yet executed its program, and so tells nothing of the job. */
  spawn(path, { uid = 0, comm = 'work', title = comm, env = {}, ppid = 1, socket, isForked }) {
    const pid = ++this.#lastPid;
    const process = { pid, path, comm, ppid, ticks: 0, startTicks: this.uptimeSeconds * 100, isForked };
    const folder = join(this.#root, `proc/${pid}`);
    this.make(path);
    writeTree(folder, {
      status: `Uid:\t${uid}\n`,
      cmdline: `${title}\0`,
      environ: Object.entries(env)
        .map(([name, value]) => `${name}=${value}\0`)
        .join(''),
      cgroup: this.#mounts
        .map(
          ([kind, mount], index) =>
            `${index}:${kind === 'v2' ? '' : kind}:${this.#folder(mount, path).slice(this.#mountPoint.length)}\n`,
        )
        .join(''),
      ...(socket && { 'net/unix': `0: 2 0 1 1 01 ${pid} ${socket}\n`, 'fd/0': '' }),
    });
    if (socket) symlinkSync(`socket:[${pid}]`, join(folder, 'fd/3'));
    this.#members.set(pid, process);
    this.writeStat(process);
    this.#writeMembers(path);
    return process;
  }

  writeStat(process) {
    const line = String(statLine(process)).replace(' -1 0 ', ` -1 ${process.isForked ? PF_FORKNOEXEC : 0} `);
    writeFileSync(join(this.#root, `proc/${process.pid}/stat`), line);
  }

  exit({ pid, path }) {
    this.flush();
    this.#members.delete(pid);
    rmSync(join(this.#root, `proc/${pid}`), { recursive: true });
    this.#writeMembers(path);
  }

  /** Shows after the next `flush`, as does `passSecond`. */
  use(process, seconds) {
    process.ticks += Math.round(seconds * 100);
    this.#pendingJoules += seconds * JOULES_PER_CPU_SECOND;
    for (let path = process.path, last; path !== last; [last, path] = [path, dirname(path)]) {
      this.#usedSeconds.set(path, this.#usedSeconds.get(path) + seconds);
      this.#changed.add(path);
    }
  }

  passSecond() {
    this.uptimeSeconds += 1;
    this.#pendingJoules += RESTING_WATTS;
  }

  flush() {
    for (const process of this.#members.values())
      if (this.#changed.has(process.path)) this.writeStat(process);
    for (const path of this.#changed) if (this.has(path)) this.#writeCounters(path);
    this.#changed.clear();
    this.#package.add(this.#pendingJoules);
    this.#pendingJoules = 0;
    writeFileSync(join(this.#root, 'proc/uptime'), `${this.uptimeSeconds}.00 0\n`);
  }

  #folder(mount, path) {
    return join(this.#root, 'sys/fs/cgroup', mount, path);
  }

  #folders(path) {
    return this.#mounts.map(([, mount]) => this.#folder(mount, path));
  }

  #writeCounters(path) {
    const seconds = this.#usedSeconds.get(path);
    const files = {
      v2: ['cpu.stat', `usage_usec ${Math.round(seconds * 1e6)}\n`],
      cpuacct: ['cpuacct.usage', `${Math.round(seconds * 1e9)}\n`],
    };
    for (const [kind, mount] of this.#mounts.filter(([each]) => files[each]))
      writeFileSync(this.#folder(mount, `${path}/${files[kind][0]}`), files[kind][1]);
  }

  #writeMembers(path) {
    const pids = [...this.#members.values()]
      .filter((each) => each.path === path)
      .map(({ pid }) => `${pid}\n`);
    for (const folder of this.#folders(path)) writeFileSync(join(folder, 'cgroup.procs'), pids.join(''));
    const [, mount] = this.#mounts.find(([kind]) => kind === 'v2') ?? [];
    for (let above = path; mount !== undefined && above !== '.'; above = dirname(above)) {
      const isPopulated = [...this.#members.values()].some((each) => `${each.path}/`.startsWith(`${above}/`));
      writeFileSync(this.#folder(mount, `${above}/cgroup.events`), `populated ${Number(isPopulated)}\n`);
    }
  }
}
