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

/**
 * Gives each run that goes on its old key, and each other one its start. Returns the runs whose cgroups may also have
 * counted other jobs in the downtime.
 */
export function placeFoundRuns(meters: Meters, downtime: Downtime): Run[] {
  const { registry, lifetimes, membership, suspensions } = meters;
  const { checkpoint, sinceSeconds, nowSeconds } = downtime;
  const known = checkpoint && savedRuns(checkpoint, meters);
  const shared: Run[] = [];
  for (const run of registry.all().filter((each) => each !== SYSTEM_RUN)) {
    const saved = known?.get(run);
    const isEmpty = !membership.hasProcess(run);
    // A job's first process lasts as long as the job, so a slot without one from before has changed hands.
    const isHandedOver =
      checkpoint !== undefined &&
      isSlot(run) &&
      !processStarts(run, meters, downtime).some((seconds) => !(seconds > sinceSeconds));
    // Plain files may list no process at all.
    if (isHandedOver && (!isEmpty || (saved ? saved.stage !== 'new' : wasUsed(run, meters))))
      shared.push(run);
    const goesOn =
      saved !== undefined &&
      saved.stage !== 'leftover' &&
      (isEmpty || !isHandedOver || saved.stage === 'new');
    if (goesOn) registry.resume(run, saved.key);
    // Without a checkpoint, only a record has any use for a start that lies before the first interval.
    const needsStart = !goesOn && (checkpoint || run.kind === 'job' || run.podUid);
    const startSeconds = needsStart ? startOf(run, meters, downtime) : undefined;
    const stage = isEmpty ? (saved?.stage ?? (wasUsed(run, meters) ? 'leftover' : 'new')) : 'running';
    lifetimes.set(run, { stage, startSeconds, wasStartMissed: true });
    // It ended at some time in the downtime, and is not charged for more than it is known to have held.
    if (isEmpty && (stage === 'running' || stage === 'emptied'))
      lifetimes.set(run, { stage: 'emptied', endSeconds: saved?.endSeconds ?? sinceSeconds });
    suspensions.look(run, checkpoint ? sinceSeconds : nowSeconds);
  }
  return shared;
}

/** For a run that is empty. Without a counter nothing tells, but a scheduler fills a new cgroup at once. */
function wasUsed(run: Run, { registry, membership, cpu }: Meters): boolean {
  const hasCounted = registry.placeOf(run).roots.some(({ counterSeconds = 0 }) => counterSeconds > 0);
  return membership.seesProcessesOf(run) && (hasCounted || !cpu.hasCounter(run));
}

/**
 * The earliest sign of it. A process may be older than its cgroup, or not its first. A cgroup's time is that of the
 * kernel's first look at it, which is its making unless the inode has since left the cache. A slot's may be an earlier job's.
 */
function startOf(run: Run, meters: Meters, downtime: Downtime): number | undefined {
  const { sinceSeconds, nowSeconds, nowUnixSeconds, wasDateSet } = downtime;
  const bootSeconds = nowSeconds - (meters.procfs.uptimeTicks() ?? Infinity) / TICKS_PER_SECOND;
  const isPossible = (seconds: number): boolean => seconds >= Math.max(sinceSeconds, bootSeconds);
  const byProcess = processStarts(run, meters, downtime).filter(isPossible);
  const { roots } = meters.registry.placeOf(run);
  const byFolder = roots
    .map((root) => nowSeconds - (nowUnixSeconds - root.madeUnixSeconds))
    .filter(isPossible);
  const signs = (wasDateSet || isSlot(run)) && byProcess.length > 0 ? byProcess : [...byProcess, ...byFolder];
  return signs.length > 0 ? Math.min(nowSeconds, ...signs) : undefined;
}

/** On the monotonic clock, for its oldest processes and those of the runs directly inside it. */
function processStarts(
  run: Run,
  { registry, membership, reader, procfs }: Meters,
  { nowSeconds }: Downtime,
): number[] {
  const inside = registry
    .placeOf(run)
    .roots.flatMap(({ below = [] }) => [...below].map(({ owner }) => owner));
  const pids = [run, ...inside]
    .flatMap((each) => membership.pidsOf(each))
    .sort((a, b) => a - b)
    .slice(0, MAX_PROCESSES_READ);
  const uptimeTicks = procfs.uptimeTicks() ?? NaN;
  reader.loadStats(pids.map((pid) => procfs.statPath(pid)));
  return pids.map(
    (_, index) => nowSeconds - (uptimeTicks - reader.stat(index, STAT.startTicks)) / TICKS_PER_SECOND,
  );
}
