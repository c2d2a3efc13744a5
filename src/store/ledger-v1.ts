// Books of format version 1, which knew workloads and not runs, and kept energy by mode and by method but not by both.
import type { Moment } from '../base/clock.js';
import type { AccountLabels } from '../ledger/account-labels.js';
import type { Facts } from '../ledger/facts.js';
import type { JobRecord } from '../ledger/job-record.js';
import type { Run, Scheduler, Workload } from '../ledger/run.js';
import { COLUMN_NAMES, COMPONENTS, energyColumn, MODES, type Component } from '../ledger/totals.js';
import {
  decodeRows,
  encodeRows,
  LEDGER_VERSION,
  type SavedLedger,
  type SavedRecord,
  type SavedRun,
} from './saved-ledger.js';

type Identity = Pick<JobRecord, 'kind' | 'id' | 'name' | 'startUnixSeconds' | 'endUnixSeconds'> &
  Facts & { scheduler?: Scheduler };

export interface LedgerV1 extends Pick<
  SavedLedger,
  'columns' | 'lastSequence' | 'processes' | 'processAmounts' | 'energy'
> {
  /** Node, retired, outside containers, the accounts, the tallies. */
  rows: string;
  labels: (AccountLabels | null)[];
  accounts: [startUnixSeconds: number, carbonBudgetGrams: number | null, runtime: string | null][];
  /** Three lists with an entry per workload. `account` and `tally` are positions, -1 for none. */
  workloads: Workload[];
  details: (Facts | null)[];
  members: [account: number, tally: number, named: boolean][];
  tallies: [key: string, identity: Identity, beforeReset: number[] | null][];
}

const OWN_ROWS = 3;
/** More than sharing a sum out and adding it up again can lose, since a counter that falls at all reads as reset. */
const ROUNDED_UP = 1 + 1e-12;

/** `estimated` is when the books were saved; they do not hold the date. */
export function migrateLedger(old: LedgerV1, estimated: Moment): SavedLedger {
  // Whatever was running had its end moved to the time of the save.
  const latestSeconds = Math.max(...old.tallies.map(([, { endUnixSeconds }]) => endUnixSeconds));
  const bookedTo = {
    ...estimated,
    unixSeconds: old.tallies.length > 0 ? latestSeconds : estimated.unixSeconds,
  };
  const { rows, convert } = migrateRows(old);
  return {
    version: LEDGER_VERSION,
    bookedTo,
    columns: COLUMN_NAMES,
    rows,
    accounts: old.accounts.map(([startUnixSeconds, budgetGrams, runtime], index) => ({
      labels: old.labels[index] ?? undefined,
      startUnixSeconds,
      carbonBudgetGrams: budgetGrams ?? undefined,
      runtime: runtime ?? undefined,
    })),
    runs: migrateRuns(old),
    records: old.tallies.map(([key, identity, beforeReset]) => ({
      ...migrateRecord(key, identity, bookedTo),
      beforeReset: beforeReset ? convert(beforeReset) : undefined,
    })),
    lastSequence: old.lastSequence,
    processes: old.processes,
    processAmounts: old.processAmounts,
    energy: old.energy,
  };
}

/** A run keeps its workload's key, by which the saved counters know it. */
function migrateRuns({ workloads, details, members }: LedgerV1): SavedRun[] {
  const runs = members.map(([account, record, isNamed], index): SavedRun => {
    const workload = workloads[index];
    if (!workload) throw new Error(`workload ${index} is missing`);
    const run = { ...workload, workloadKey: workload.key };
    const facts = details[index] ? structuredClone(details[index]) : undefined;
    return { run, facts, account, record, isDescribed: isNamed, isLabelled: true };
  });
  // A pod's reservation left out its containers'.
  for (const pod of runs.filter(({ run }) => run.kind === 'pod')) {
    const whole = pod.facts?.reservation;
    if (!whole) continue;
    for (const { facts } of runs.filter((each) => each !== pod && each.record === pod.record)) {
      for (const amount of ['cpus', 'memoryBytes', 'gpuCount'] as const)
        whole[amount] = (whole[amount] ?? 0) + (facts?.reservation?.[amount] ?? 0);
    }
  }
  return runs;
}

function migrateRecord(key: string, identity: Identity, bookedTo: Moment): SavedRecord {
  const { kind, id, name, scheduler, startUnixSeconds, endUnixSeconds, ...facts } = identity;
  const pathId = key.slice(`${kind}/${scheduler ? `${scheduler}/` : ''}`.length);
  const run: Run = { key, workloadKey: key, kind, id: pathId, scheduler };
  const known = name === id ? undefined : name;
  const onClock = (unixSeconds: number): number =>
    bookedTo.monotonicSeconds - (bookedTo.unixSeconds - unixSeconds);
  return {
    run,
    podUid: kind === 'pod' ? pathId : undefined,
    facts: { ...facts, ...(kind === 'pod' ? { podUid: id, pod: known } : { id, name: known }) },
    startUnixSeconds,
    startMonotonicSeconds: onClock(startUnixSeconds),
    endMonotonicSeconds: onClock(endUnixSeconds),
    isComplete: false,
  };
}

/**
 * The node and the records were served by method, and are shared out in that proportion. The accounts were not, except
 * that Kepler's families called all of a component measured once any of it was: they go on from there.
 */
function migrateRows(old: LedgerV1): { rows: string; convert: (amounts: ArrayLike<number>) => number[] } {
  const rowAt = decodeRows(old.rows, old.columns.length);
  const read = (amounts: ArrayLike<number>, name: string): number =>
    old.columns.includes(name) ? (amounts[old.columns.indexOf(name)] ?? NaN) : 0;
  const ownShare = (amounts: ArrayLike<number>, component: Component): number => {
    const measured = read(amounts, `${component}MeasuredJoules`);
    return measured > 0 ? measured / (measured + read(amounts, `${component}ModelledJoules`)) : 0;
  };
  const keplersShare = (_: unknown, component: Component): number => Math.ceil(ownShare(rowAt(0), component));

  const convert = (amounts: ArrayLike<number>, measuredShare = ownShare): number[] => {
    const row = COLUMN_NAMES.map((name) => read(amounts, name));
    for (const component of COMPONENTS) {
      const share = measuredShare(amounts, component);
      for (const mode of MODES) {
        const name = `${component}${mode === 'dynamic' ? 'Dynamic' : 'Static'}Joules`;
        const joules = read(amounts, name) * (measuredShare === ownShare ? ROUNDED_UP : 1);
        row[energyColumn(component, 'measured', mode)] = joules * share;
        row[energyColumn(component, 'modelled', mode)] = joules * (1 - share);
      }
    }
    return row;
  };

  const node = convert(rowAt(0));
  const servedAsMeasured = node.map(() => 0);
  for (const component of COMPONENTS.filter((each) => keplersShare(node, each) > 0)) {
    for (const column of MODES.map((mode) => energyColumn(component, 'modelled', mode)))
      servedAsMeasured[column] = node[column] ?? 0;
  }
  const accountAt = (position: number): number[] => convert(rowAt(position), keplersShare);
  const rows = [
    ...[node, accountAt(1), accountAt(2), servedAsMeasured],
    ...old.accounts.map((_, index) => accountAt(OWN_ROWS + index)),
    ...old.tallies.map((_, index) => convert(rowAt(OWN_ROWS + old.accounts.length + index))),
  ];
  return { rows: encodeRows(rows), convert };
}
