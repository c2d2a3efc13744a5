import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempTree } from './files.js';

const LAYOUTS = {
  v2: { v2: '' },
  v1: { cpuacct: 'cpu,cpuacct', freezer: 'freezer' },
  hybrid: { v2: 'unified', cpuacct: 'cpuacct', freezer: 'freezer' },
  none: {},
};
const GIB = 2 ** 30;

/** One /proc/PID/stat. `comm` may be a Buffer. */
export function statLine({
  pid,
  comm = 'work',
  state = 'S',
  ppid = 1,
  ticks = 0,
  reapedTicks = 0,
  startTicks = 1,
  pages = 0,
}) {
  const rest = `) ${state} ${ppid} 1 1 0 -1 0 0 0 0 0 ${ticks} 0 ${reapedTicks} 0 20 0 1 0 ${startTicks} 0 ${pages} 0 0\n`;
  return Buffer.concat([Buffer.from(`${pid} (`), Buffer.from(comm), Buffer.from(rest)]);
}

/**
 * A cgroupfs and a procfs of plain files that keep the kernel's sums. `layout` is `v2`, `v1`, `hybrid` or `none`.
 * A place is a path in every hierarchy, or `{ v2, cpuacct, freezer }` with the root for any left out.
 */
export function fakeHost(layout = 'v2', { cpus = 4, memoryBytes = 16 * GIB, usedBytes = 4 * GIB } = {}) {
  const folder = tempTree();
  const roots = {
    sysfs: join(folder, 'sys'),
    procfs: join(folder, 'proc'),
    cgroupfs: join(folder, 'sys/fs/cgroup'),
  };
  const mounts = LAYOUTS[layout];
  const counters = new Map();
  const processes = new Map();
  const node = { cpus, busySeconds: 0, stealSeconds: 0, uptimeTicks: 100_000 };

  const pathIn = (place, kind) => join('/', typeof place === 'string' ? place : (place[kind] ?? ''));
  const folderOf = (kind, path) => join(roots.cgroupfs, mounts[kind], path, '.');
  const lineage = (path) => (path === '/' ? [path] : [...lineage(dirname(path)), path]);

  function use(place, seconds) {
    for (const kind of Object.keys(mounts)) {
      for (const cgroup of lineage(pathIn(place, kind)).map((path) => folderOf(kind, path))) {
        if (seconds === 0 && counters.has(cgroup)) continue;
        if (!counters.has(cgroup)) replace(join(cgroup, 'cgroup.procs'), '');
        const total = (counters.get(cgroup) ?? 0) + seconds;
        counters.set(cgroup, total);
        if (kind === 'v2') replace(join(cgroup, 'cpu.stat'), `usage_usec ${Math.round(total * 1e6)}\n`);
        if (kind === 'cpuacct') replace(join(cgroup, 'cpuacct.usage'), `${Math.round(total * 1e9)}\n`);
      }
    }
    node.busySeconds += seconds;
    if (seconds > 0) writeNode();
  }

  function writeNode() {
    const line = `${Math.round(node.busySeconds * 100)} 0 0 5000 40 0 0 ${Math.round(node.stealSeconds * 100)} 0 0\n`;
    const each = Array.from({ length: node.cpus }, (_, index) => `cpu${index} 0 0 0 0 0 0 0 0 0 0\n`);
    replace(join(roots.procfs, 'stat'), `cpu  ${line}${each.join('')}`);
    replace(join(roots.procfs, 'uptime'), `${(node.uptimeTicks / 100).toFixed(2)} 0.00\n`);
  }

  function writeMembers(place) {
    for (const kind of Object.keys(mounts)) {
      const path = pathIn(place, kind);
      const members = [...processes.values()].filter(
        (each) => each.state !== 'Z' && pathIn(each.place, kind) === path,
      );
      replace(join(folderOf(kind, path), 'cgroup.procs'), members.map(({ pid }) => `${pid}\n`).join(''));
    }
  }

  /** Adds a process, or changes one; `fields` are those of `statLine`, and `place`. It starts now unless told otherwise. */
  function setProcess(pid, fields) {
    const before = processes.get(pid);
    const after = {
      pid,
      place: '/',
      startTicks: node.uptimeTicks,
      ticks: 0,
      reapedTicks: 0,
      ...before,
      ...fields,
    };
    processes.set(pid, after);
    use(after.place, 0);
    replace(join(roots.procfs, `${pid}/stat`), statLine(after));
    const lines = Object.keys(layout === 'none' ? LAYOUTS.v2 : mounts).map(
      (kind, index) => `${index}:${kind === 'v2' ? '' : mounts[kind]}:${pathIn(after.place, kind)}\n`,
    );
    replace(join(roots.procfs, `${pid}/cgroup`), lines.join(''));
    for (const { place } of before ? [before, after] : [after]) writeMembers(place);
  }

  use('/', 1000);
  replace(
    join(roots.procfs, 'meminfo'),
    `MemTotal: ${memoryBytes / 1024} kB\nMemAvailable: ${(memoryBytes - usedBytes) / 1024} kB\n`,
  );

  return {
    roots,
    /** Advances the counters of the place and all above it, making them if need be. */
    use,
    setProcess,
    /** A process uses CPU time, and its cgroups with it. */
    run(pid, seconds) {
      setProcess(pid, { ticks: processes.get(pid).ticks + Math.round(seconds * 100) });
      use(processes.get(pid).place, seconds);
    },
    /** Ends a process. Its parent, if there is one, waits for it. */
    exit(pid) {
      const { place, ppid, ticks, reapedTicks } = processes.get(pid);
      processes.delete(pid);
      rmSync(join(roots.procfs, String(pid)), { recursive: true });
      if (processes.has(ppid))
        setProcess(ppid, { reapedTicks: processes.get(ppid).reapedTicks + ticks + reapedTicks });
      writeMembers(place);
    },
    remove(place) {
      for (const kind of Object.keys(mounts).filter((each) => pathIn(place, each) !== '/')) {
        const cgroup = folderOf(kind, pathIn(place, kind));
        rmSync(cgroup, { recursive: true });
        for (const known of counters.keys()) if (`${known}/`.startsWith(`${cgroup}/`)) counters.delete(known);
      }
    },
    /** Sets what the memory controller shows for one cgroup, children included. */
    setMemory(path, bytes, inactiveFileBytes = 0) {
      const file =
        layout === 'v2' ? join(path, 'memory.current') : join('memory', path, 'memory.usage_in_bytes');
      replace(join(roots.cgroupfs, file), `${bytes}\n`);
      // On v1 the plain line leaves out the cgroups below.
      const line = layout === 'v2' ? 'inactive_file' : 'inactive_file 0\ntotal_inactive_file';
      replace(
        join(roots.cgroupfs, dirname(file), 'memory.stat'),
        `inactive_anon 7\n${line} ${inactiveFileBytes}\n`,
      );
    },
    /** Changes `cpus`, `stealSeconds` or `uptimeTicks`. */
    setNode(fields) {
      Object.assign(node, fields);
      writeNode();
    },
  };
}

/** By rename, so that a reader in another process never sees half a file. */
function replace(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
}
