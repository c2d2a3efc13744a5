import type { WorkloadDetails } from '../workloads/names/name-source.js';
import type { Workload } from './run.js';
import { labelText } from './account-labels.js';
import type { JobRecord } from './job-record.js';
import { COLUMN, Totals } from './totals.js';

export type JobIdentity = Omit<
  JobRecord,
  | 'sequence'
  | 'node'
  | 'endUnixSeconds'
  | 'cpuSeconds'
  | 'joules'
  | 'measuredRatio'
  | 'method'
  | 'carbonGrams'
>;

/**
 * The running total of a job or pod. It is kept apart from the accounts because a pod outlives the accounts of its
 * restarted containers, and a job in the overflow account still gets its record.
 */
export interface JobTally {
  /** Replaced when it is named, and never changed. */
  identity: Readonly<JobIdentity>;
  endUnixSeconds: number;
  readonly totals: Totals;
  /** What it held when the counters last started from zero, which a counter that is served from it must leave out. */
  beforeReset?: Totals;
  memberCount: number;
}

export class JobTallies {
  readonly open = new Map<string, JobTally>();
  lastSequence = 0;

  /** The tally that a workload counts towards, if it is a job or belongs to a pod. */
  join(
    workload: Workload,
    details: WorkloadDetails | undefined,
    startUnixSeconds: number,
  ): JobTally | undefined {
    const podUid = workload.kind === 'pod' ? workload.id : (workload.podUid ?? details?.podUid);
    if (workload.kind !== 'job' && podUid === undefined) return undefined;
    const key = podUid === undefined ? workload.key : `pod/${podUid}`;
    let tally = this.open.get(key);
    if (!tally) {
      const id = labelText(podUid ?? workload.id);
      const kind = podUid === undefined ? 'job' : 'pod';
      tally = {
        identity: { kind, id, name: id, scheduler: workload.scheduler, startUnixSeconds },
        endUnixSeconds: startUnixSeconds,
        totals: new Totals(),
        memberCount: 0,
      };
      this.open.set(key, tally);
    }
    tally.memberCount += 1;
    if (details) nameTally(tally, details);
    return tally;
  }

  /** Closes every tally that no workload counts towards any more. */
  close(node: string): JobRecord[] {
    const records: JobRecord[] = [];
    this.open.forEach((tally, key) => {
      if (tally.memberCount > 0) return;
      this.open.delete(key);
      const { identity, endUnixSeconds, totals } = tally;
      records.push({
        sequence: ++this.lastSequence,
        node,
        ...identity,
        endUnixSeconds,
        ...summarise(totals),
      });
    });
    return records;
  }
}

export function nameTally(tally: JobTally, details: WorkloadDetails): void {
  const identity = { ...tally.identity };
  const isPod = identity.kind === 'pod';
  const id = (isPod ? details.podUid : details.id) || identity.id;
  const name = (isPod ? details.pod : details.name) || (identity.name === identity.id ? id : identity.name);
  identity.id = labelText(id);
  identity.name = labelText(name);
  for (const field of [
    'user',
    'account',
    'partition',
    'namespace',
    'ownerKind',
    'owner',
    'batchJob',
  ] as const) {
    const text = details[field];
    if (text) identity[field] = labelText(text);
  }
  identity.carbonBudgetGrams = details.carbonBudgetGrams ?? identity.carbonBudgetGrams;
  tally.identity = identity;
}

/** A row as the figures that are reported for a job. */
export function summarise(
  totals: Totals,
): Pick<JobRecord, 'cpuSeconds' | 'joules' | 'measuredRatio' | 'method' | 'carbonGrams'> {
  const [measuredJoules, modelledJoules] = [totals.joules('measured'), totals.joules('modelled')];
  const phase = (name: 'operational' | 'embodied'): JobRecord['carbonGrams']['embodied'] => ({
    value: totals.get(COLUMN[`${name}Grams`]),
    min: totals.get(COLUMN[`${name}MinGrams`]),
    max: totals.get(COLUMN[`${name}MaxGrams`]),
  });
  return {
    cpuSeconds: totals.get(COLUMN.cpuSeconds),
    joules: {
      cpu: totals.componentJoules('cpu'),
      memory: totals.componentJoules('memory'),
      gpu: totals.componentJoules('gpu'),
      other: totals.componentJoules('other'),
    },
    measuredRatio: measuredJoules > 0 ? measuredJoules / (measuredJoules + modelledJoules) : 0,
    method: measuredJoules === 0 ? 'modelled' : modelledJoules === 0 ? 'measured' : 'mixed',
    carbonGrams: { operational: phase('operational'), embodied: phase('embodied') },
  };
}
