import { TICKS_PER_SECOND, type Procfs } from '../workloads/processes/procfs.js';
import type { Reader } from '../workloads/sampler/reader.js';
import { STAT } from '../workloads/sampler/sampler.js';

const STARTING_TICKS = 10;

/**
 * - `member`: it belongs to the tree, whoever its parent is.
 * - `helper`: wattledger's own. It is followed only so that its time is not mistaken for a child's when it is reaped.
 */
export type Verdict = 'member' | 'helper' | undefined;

export interface TreeOptions {
  procfs: Procfs;
  reader: Reader;
  rootPid: number;
  /** Asked about each new process. With no verdict, it belongs to the tree if its parent does. */
  judge(pid: number, parentPid: number): Verdict;
}

interface Stat {
  pid: number;
  parentPid: number;
  startTicks: number;
  ownTicks: number;
  reapedTicks: number;
  residentPages: number;
}

interface Followed extends Stat {
  isHelper: boolean;
  /** Counted while its children lived, and not yet seen in its `reapedTicks`. */
  awaitedTicks: number;
}

/** A process and its descendants, from /proc alone. Children that end between samples count once they are reaped. */
export class ProcessTree {
  /** Running totals. Only the growth after the first sample has a meaning. */
  rootCpuSeconds = 0;
  descendantCpuSeconds = 0;
  rootBytes = 0;
  descendantBytes = 0;
  readonly #options: TreeOptions;
  /** Parents come before their children, so no child is read alive after its time has passed to its parent. */
  readonly #followed = new Map<number, Followed>();
  #judged = new Set<number>();
  #justEnded = new Map<number, Followed>();

  constructor(options: TreeOptions) {
    this.#options = options;
  }

  /** Also true for one that ended since the sample before the last. */
  has(pid: number): boolean {
    return (this.#followed.get(pid) ?? this.#justEnded.get(pid))?.isHelper === false;
  }

  /** The descendants that are alive. */
  descendants(): number[] {
    const { rootPid } = this.#options;
    return [...this.#followed.values()]
      .filter(({ pid, isHelper, residentPages }) => pid !== rootPid && !isHelper && residentPages > 0)
      .map(({ pid }) => pid);
  }

  sample(): void {
    const { rootPid, procfs } = this.#options;
    this.descendantCpuSeconds += (this.#update() + this.#discover()) / TICKS_PER_SECOND;
    const bytes = (pid: number): number => (this.#followed.get(pid)?.residentPages ?? 0) * procfs.pageBytes;
    this.rootCpuSeconds = (this.#followed.get(rootPid)?.ownTicks ?? 0) / TICKS_PER_SECOND;
    this.rootBytes = bytes(rootPid);
    this.descendantBytes = this.descendants().reduce((sum, pid) => sum + bytes(pid), 0);
  }

  /** Returns the ticks that the known descendants have added. */
  #update(): number {
    const stats = this.#read([...this.#followed.keys()]);
    this.#justEnded = new Map(
      [...this.#followed].filter(([pid, { startTicks }]) => stats.get(pid)?.startTicks !== startTicks),
    );
    const inherited = this.#bury();
    let ticks = 0;
    for (const [pid, last] of this.#followed) {
      const now = stats.get(pid) ?? last;
      last.isHelper ||= this.#turnedHelper(last, now);
      const endedTicks = inherited.get(pid) ?? 0;
      const unseenTicks = now.reapedTicks - last.reapedTicks - last.awaitedTicks - endedTicks;
      const ownTicks = pid === this.#options.rootPid ? 0 : now.ownTicks - last.ownTicks;
      if (!last.isHelper) ticks += Math.max(0, ownTicks) + Math.max(0, unseenTicks);
      // A child reaped just after its parent was read shows up next time. Later than that, it never will.
      Object.assign(last, now, { awaitedTicks: Math.min(endedTicks, Math.max(0, -unseenTicks)) });
    }
    return ticks;
  }

  /** A helper that was first seen between its fork and its exec still looked like its parent. */
  #turnedHelper(last: Stat, { pid, parentPid, ownTicks }: Stat): boolean {
    const isStarting = last.ownTicks < STARTING_TICKS && ownTicks > last.ownTicks;
    return (
      isStarting && parentPid === this.#options.rootPid && this.#options.judge(pid, parentPid) === 'helper'
    );
  }

  /** Forgets those that ended, and returns the ticks already counted that each living ancestor stands to inherit. */
  #bury(): Map<number, number> {
    const inherited = new Map<number, number>();
    const heirs = new Map<number, number>();
    for (const { pid, parentPid, ownTicks, reapedTicks, awaitedTicks } of this.#justEnded.values()) {
      const heir = heirs.get(parentPid) ?? parentPid;
      heirs.set(pid, heir);
      inherited.set(heir, (inherited.get(heir) ?? 0) + ownTicks + reapedTicks + awaitedTicks);
      this.#followed.delete(pid);
      this.#judged.delete(pid);
    }
    return inherited;
  }

  /** Takes in new descendants and returns their ticks so far. A stranger is read only once. */
  #discover(): number {
    const { procfs, rootPid } = this.#options;
    const pids = procfs.pids() ?? [rootPid];
    const fresh = this.#read(pids.filter((pid) => !this.#judged.has(pid) && !this.#followed.has(pid)));
    this.#judged = new Set(pids);
    let ticks = 0;
    const consider = (stat: Stat | undefined): void => {
      if (!stat || !fresh.delete(stat.pid)) return;
      consider(fresh.get(stat.parentPid));
      const parent = this.#followed.get(stat.parentPid);
      const verdict = stat.pid === rootPid ? 'member' : this.#options.judge(stat.pid, stat.parentPid);
      if (!verdict && !parent) return;
      const isHelper = verdict === 'helper' || parent?.isHelper === true;
      this.#followed.set(stat.pid, { ...stat, isHelper, awaitedTicks: 0 });
      if (!isHelper && stat.pid !== rootPid) ticks += stat.ownTicks + stat.reapedTicks;
    };
    for (const stat of fresh.values()) consider(stat);
    return ticks;
  }

  #read(pids: number[]): Map<number, Stat> {
    const { procfs, reader } = this.#options;
    reader.loadStats(pids.map((pid) => procfs.statPath(pid)));
    const stats = new Map<number, Stat>();
    pids.forEach((pid, index) => {
      if (reader.isGone(index)) return;
      stats.set(pid, {
        pid,
        parentPid: reader.stat(index, STAT.parentPid),
        startTicks: reader.stat(index, STAT.startTicks),
        ownTicks: reader.stat(index, STAT.ownTicks),
        reapedTicks: reader.stat(index, STAT.reapedTicks),
        residentPages: reader.stat(index, STAT.residentPages),
      });
    });
    return stats;
  }
}
