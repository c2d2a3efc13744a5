import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findLayout } from '../workloads/cgroups/hierarchies.js';
import type { Procfs } from '../workloads/processes/procfs.js';
import { toBytePath, toText } from '../workloads/sampler/sampler.js';
import { readBytes, typescriptSampler } from '../workloads/sampler/typescript-sampler.js';

const NAME = /^wattledger-run-[0-9a-f]{12}$/;
const STALE_MILLISECONDS = 60_000;
const MAX_REMOVAL_ATTEMPTS = 10;

/** Runtimes size their heaps and thread pools from these files, which a cgroup without controllers lacks. */
const LIMIT_FILES = ['memory.max', 'memory.high', 'cpu.max'];

const read = (folder: string, file: string): string => readBytes(toBytePath(join(folder, file)), 4096) ?? '';
const pidsIn = (folder: string): number[] =>
  typescriptSampler.readPids(toBytePath(join(folder, 'cgroup.procs'))) ?? [];
const move = (pid: number, folder: string): void =>
  writeFileSync(join(folder, 'cgroup.procs'), String(pid), { flag: 'r+' });

/**
 * A v2 cgroup just below this process's own, with no controllers. This process joins it, so its children are born
 * inside, and the kernel counts them however they are orphaned.
 */
export class OwnCgroup {
  readonly #folder: string;
  readonly #procfs: Procfs;
  /** As /proc/PID/cgroup shows it. */
  readonly #path: string;

  /** Undefined where there is no right to make one, or where it would hide a limit from the command. */
  static enter(cgroupfs: string, procfs: Procfs): OwnCgroup | undefined {
    let folder: string | undefined;
    try {
      const v2 = findLayout(cgroupfs).hierarchies.find(({ name, isKernel }) => name === 'v2' && isKernel);
      const path = v2Path(procfs, process.pid);
      if (!v2 || path === undefined) return undefined;
      const parent = join(toText(v2.root), path.slice(v2.prefix.length));
      if (!pidsIn(parent).includes(process.pid) || hasLimit(parent)) return undefined;
      sweep(parent);
      const name = `wattledger-run-${randomBytes(6).toString('hex')}`;
      mkdirSync((folder = join(parent, name)));
      move(process.pid, folder);
      return new OwnCgroup(folder, join(path, name), procfs);
    } catch {
      if (folder) attempt(rmdirSync, folder);
      return undefined;
    }
  }

  private constructor(folder: string, path: string, procfs: Procfs) {
    this.#folder = folder;
    this.#path = path;
    this.#procfs = procfs;
  }

  /** Includes this process's time since it entered. */
  cpuSeconds(): number {
    return Number(/^usage_usec (\d+)/m.exec(read(this.#folder, 'cpu.stat'))?.[1] ?? 0) / 1e6;
  }

  holds(pid: number): boolean {
    return `${v2Path(this.#procfs, pid)}/`.startsWith(`${this.#path}/`);
  }

  /** Whatever still runs goes back to where it would have been without wattledger. */
  leave(): void {
    const parent = dirname(this.#folder);
    // A process that is forking, or dying, can be missed by one pass.
    for (let tries = 0; tries < MAX_REMOVAL_ATTEMPTS && existsSync(this.#folder); tries++) {
      for (const pid of pidsIn(this.#folder)) attempt(move, pid, parent);
      attempt(rmdirSync, this.#folder);
    }
  }
}

function v2Path(procfs: Procfs, pid: number): string | undefined {
  const line = procfs.cgroupsOf(pid).find(({ controllers }) => controllers.length === 0);
  return line && toText(line.path);
}

/** Whether this cgroup, or a visible one above it, limits memory or CPU. */
export function hasLimit(folder: string): boolean {
  if (folder === '/' || !existsSync(join(folder, 'cgroup.procs'))) return false;
  return LIMIT_FILES.some((file) => /^\d/.test(read(folder, file))) || hasLimit(dirname(folder));
}

/** Removes what a killed wattledger left. The kernel refuses for a cgroup that is in use. */
function sweep(parent: string): void {
  for (const name of readdirSync(parent).filter((entry) => NAME.test(entry))) {
    attempt(
      (folder: string) => {
        if (Date.now() - statSync(folder).mtimeMs > STALE_MILLISECONDS) rmdirSync(folder);
      },
      join(parent, name),
    );
  }
}

function attempt<Args extends unknown[]>(step: (...args: Args) => void, ...args: Args): void {
  try {
    step(...args);
  } catch {
    // Tidying up must never cost the command its result.
  }
}
