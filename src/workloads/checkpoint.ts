import { isRecord } from '../base/record.js';
import { SYSTEM_RUN, type Run } from '../ledger/run.js';
import type { Cgroup } from './cgroups/cgroup.js';
import { credit, eachBoundary } from './cgroups/counters.js';
import type { Meters } from './meters.js';
import { STAGES, type Life, type Stage } from './runs/lifetimes.js';
import type { CpuCheckpoint } from './usage/cpu.js';

const CHECKPOINT_VERSION = 2;

/** A run, and the evidence by which it is known again: the identities of its top cgroups or, without any, its workload's key. */
type SavedRun = [key: string, stage: Stage, endSeconds: number | null, ...evidence: (number | string)[]];

/** A checkpoint is taken in every interval, and most runs are as they were. */
const lastSaved = new WeakMap<readonly Cgroup[], SavedRun>();

/** The runs and counters as they stood at a sample. Plain JSON, valid until the node restarts. */
export interface WorkloadCheckpoint extends CpuCheckpoint {
  version: 1 | typeof CHECKPOINT_VERSION;
  /** Names the boot and the hierarchies that the numbers belong to. */
  source: string;
  uptimeTicks: number | null;
  /** For each hierarchy, each counter as two whole numbers: its cgroup's identity and its microseconds. */
  counters: number[][];
  /** Absent in version 1. */
  runs?: SavedRun[];
}

/** `roots` are those of the hierarchies. */
export function takeCheckpoint(meters: Meters, roots: readonly Cgroup[]): WorkloadCheckpoint {
  const { registry, lifetimes, cpu } = meters;
  return {
    version: CHECKPOINT_VERSION,
    source: sourceOf(meters, roots),
    uptimeTicks: Number.isFinite(registry.sampledAtTicks) ? registry.sampledAtTicks : null,
    ...cpu.checkpoint(),
    counters: roots.map(saveCounters),
    runs: registry.map((run, { roots }) => {
      const { stage, endSeconds = null } = lifetimes.of(run);
      let saved = lastSaved.get(roots);
      if (saved?.[1] !== stage || saved[2] !== endSeconds)
        lastSaved.set(roots, (saved = [run.key, stage, endSeconds, ...evidenceOf(run, roots)]));
      return saved;
    }),
  };
}

/** The checkpoint, unless it is damaged or comes from a later version, another boot or other hierarchies. */
export function usableCheckpoint(
  value: unknown,
  meters: Meters,
  roots: readonly Cgroup[],
): WorkloadCheckpoint | undefined {
  return isCheckpoint(value) && value.source === sourceOf(meters, roots) ? value : undefined;
}

/** The runs that the checkpoint has too, with what it says of them. Any other at the same path is a new run. */
export function savedRuns(
  saved: WorkloadCheckpoint,
  { registry }: Meters,
): Map<Run, { key: string } & Pick<Life, 'stage' | 'endSeconds'>> {
  const byEvidence = new Map<number | string, SavedRun>();
  for (const run of saved.runs ?? runsOfVersion1(saved, registry))
    for (const sign of run.slice(3)) byEvidence.set(sign ?? '', run);
  const found: ReturnType<typeof savedRuns> = new Map();
  for (const run of registry.all()) {
    const signs = evidenceOf(run, registry.placeOf(run).roots);
    const [key, stage, endSeconds] = signs.map((sign) => byEvidence.get(sign)).find(Boolean) ?? [];
    if (key !== undefined && stage) found.set(run, { key, stage, endSeconds: endSeconds ?? undefined });
  }
  return found;
}

/** Makes the first sample cover the time since the checkpoint. Call it once the runs have their keys. */
export function restoreCounters(
  saved: WorkloadCheckpoint,
  { registry, cpu }: Meters,
  roots: readonly Cgroup[],
): void {
  registry.sampledAtTicks = saved.uptimeTicks ?? Infinity;
  cpu.restore(saved);
  roots.forEach((root, index) => takeBackCharged(root, saved.counters[index] ?? []));
}

/** Version 1 knew a run by its workload's key, and saved only its counters or, without one, its processes. */
function runsOfVersion1({ counters, members }: WorkloadCheckpoint, registry: Meters['registry']): SavedRun[] {
  const identities = new Set(counters.flatMap((list) => list.filter((_, at) => at % 2 === 0)));
  return registry.all().flatMap((run): SavedRun[] => {
    const { roots } = registry.placeOf(run);
    const isKnown =
      run === SYSTEM_RUN || members[run.workloadKey] || roots.some((root) => identities.has(identity(root)));
    const stage = roots.some(({ hierarchy, counterSeconds }) => hierarchy.isKernel && counterSeconds !== 0)
      ? 'running'
      : 'new';
    return isKnown ? [[run.workloadKey, stage, null, ...evidenceOf(run, roots)]] : [];
  });
}

function sourceOf({ procfs }: Meters, roots: readonly Cgroup[]): string {
  return [procfs.bootId, ...roots.map(({ hierarchy, inode }) => `${hierarchy.name}:${inode}`)].join(' ');
}

function isCheckpoint(value: unknown): value is WorkloadCheckpoint {
  const isNumbers = (list: unknown): boolean => Array.isArray(list) && list.every(Number.isFinite);
  const isRun = (run: unknown): boolean =>
    Array.isArray(run) && typeof run[0] === 'string' && STAGES.includes(run[1] as Stage);
  return (
    isRecord(value) &&
    (value.version === 1 ||
      (value.version === CHECKPOINT_VERSION && Array.isArray(value.runs) && value.runs.every(isRun))) &&
    typeof value.source === 'string' &&
    isNumbers([value.uptimeTicks ?? 0, value.busySeconds ?? 0]) &&
    isNumbers(value.carrySeconds) &&
    Array.isArray(value.counters) &&
    value.counters.every(isNumbers) &&
    isRecord(value.members) &&
    Object.values(value.members).every(isNumbers)
  );
}

function saveCounters(root: Cgroup): number[] {
  const saved: number[] = [];
  const save = (cgroup: Cgroup): void => {
    if (cgroup.counterSeconds !== undefined)
      saved.push(identity(cgroup), Math.round(cgroup.counterSeconds * 1e6));
  };
  save(root);
  eachBoundary(root, save);
  return saved;
}

/** Each cgroup was credited with its whole counter when it was found; this takes back what had been charged before. */
function takeBackCharged(root: Cgroup, saved: readonly number[]): void {
  const microseconds = new Map<number | undefined, number | undefined>();
  for (let at = 0; at < saved.length; at += 2) microseconds.set(saved[at], saved[at + 1]);
  const restore = (cgroup: Cgroup): void => {
    const before = microseconds.get(identity(cgroup));
    const now = cgroup.counterSeconds;
    if (now === undefined) return;
    const rose = before !== undefined && before <= Math.round(now * 1e6);
    if (!rose && cgroup.parent) return;
    credit(cgroup, rose && before < Math.round(now * 1e6) ? -before / 1e6 : -now);
    cgroup.uncheckedSeconds = 0;
  };
  restore(root);
  eachBoundary(root, restore);
}

/** The kernel does not reuse a cgroup's inode number; other file systems do, so there the path counts too. */
function identity({ inode, path, hierarchy }: Cgroup): number {
  if (hierarchy.isKernel) return inode;
  let hash = inode % 2 ** 47;
  for (let index = 0; index < path.length; index++) hash = (hash * 31 + path.charCodeAt(index)) % 2 ** 47;
  return hash;
}

function evidenceOf({ workloadKey }: Run, roots: readonly Cgroup[]): (number | string)[] {
  return roots.length > 0 ? roots.map(evidence) : [workloadKey];
}

/** Each hierarchy numbers its inodes by itself, and a plain folder that is made again may get its old number. */
function evidence(cgroup: Cgroup): number {
  const { hierarchy, madeUnixSeconds } = cgroup;
  return (
    (hierarchy.isKernel ? cgroup.inode : identity(cgroup) + Math.round(madeUnixSeconds * 1e3)) * 4 +
    hierarchy.view
  );
}
