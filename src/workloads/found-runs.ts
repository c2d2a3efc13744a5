// What is known of the runs that were there before the daemon looked.
import { isSlot, SYSTEM_RUN, type Run } from '../ledger/run.js';
import { savedRuns, type WorkloadCheckpoint } from './checkpoint.js';
import type { Meters } from './meters.js';
import { TICKS_PER_SECOND } from './processes/procfs.js';
import { STAT } from './sampler/sampler.js';

const MAX_PROCESSES_READ = 64;

export interface Downtime {
  checkpoint: WorkloadCheckpoint | undefined;
  /** When the checkpoint was taken; -Infinity without one. */
  sinceSeconds: number;
  /** A folder's time cannot be placed on the monotonic clock if the date has been set since. */
  wasDateSet: boolean;
  nowSeconds: number;
  nowUnixSeconds: number;
}

/** Gives each run that goes on its old key and stage, and each other one its start. */
export function placeFoundRuns(meters: Meters, downtime: Downtime): void {
  const { registry, lifetimes, membership, suspensions } = meters;
  const { checkpoint, sinceSeconds, nowSeconds } = downtime;
  const known = checkpoint && savedRuns(checkpoint, meters);
  const uptimeTicks = meters.procfs.uptimeTicks();
  for (const run of registry.all()) {
    if (run === SYSTEM_RUN) continue;
    const saved = known?.get(run);
    const isEmpty = !membership.hasProcess(run);
    // A slot that was empty has been given to another job.
    const isNext = saved?.stage === 'leftover' || (saved?.stage === 'emptied' && isSlot(run) && !isEmpty);
    if (saved && !isNext) registry.resume(run, saved.key);
    // Without a checkpoint, only a record has any use for a start that lies before the first interval.
    const needsStart = saved ? isNext && !isEmpty : checkpoint || run.kind === 'job' || run.podUid;
    const startSeconds = needsStart ? startOf(run, meters, downtime, uptimeTicks) : undefined;
    const stage = isEmpty ? (saved?.stage ?? (wasUsed(run, meters) ? 'leftover' : 'new')) : 'running';
    lifetimes.set(run, { stage, startSeconds, wasStartMissed: true });
    // It ended at some time in the downtime, and is not charged for more than it is known to have held.
    if (isEmpty && (stage === 'running' || stage === 'emptied'))
      lifetimes.set(run, { stage: 'emptied', endSeconds: saved?.endSeconds ?? sinceSeconds });
    suspensions.look(run, checkpoint ? sinceSeconds : nowSeconds);
  }
}

/** Plain files may count use without ever listing a process, and so may the kernel's for another PID namespace. */
function wasUsed(run: Run, { registry, procfs }: Meters): boolean {
  const { roots } = registry.placeOf(run);
  return roots.some(
    ({ hierarchy, counterSeconds = 0, eventsFile }) =>
      hierarchy.isKernel && counterSeconds > 0 && (procfs.isOwnNamespace || eventsFile !== undefined),
  );
}

/**
 * The earliest sign of it. A process may be older than its cgroup, or not its first. A cgroup's time is that of the
 * kernel's first look at it, which is its making unless the inode has since left the cache.
 */
function startOf(run: Run, meters: Meters, downtime: Downtime, uptimeTicks = NaN): number | undefined {
  const { registry, membership, reader, procfs } = meters;
  const { sinceSeconds, nowSeconds, nowUnixSeconds, wasDateSet } = downtime;
  const inDowntime = (ages: number[]): number[] =>
    ages.map((age) => nowSeconds - Math.max(0, age)).filter((seconds) => seconds >= sinceSeconds);
  const pids = membership.pidsOf(run).slice(0, MAX_PROCESSES_READ);
  reader.loadStats(pids.map((pid) => procfs.statPath(pid)));
  const byProcess = inDowntime(
    pids.map((_, index) => (uptimeTicks - reader.stat(index, STAT.startTicks)) / TICKS_PER_SECOND),
  );
  const byFolder = inDowntime(
    registry.placeOf(run).roots.map((root) => nowUnixSeconds - root.madeUnixSeconds),
  );
  const signs = wasDateSet && byProcess.length > 0 ? byProcess : [...byProcess, ...byFolder];
  return signs.length > 0 ? Math.min(...signs) : undefined;
}
