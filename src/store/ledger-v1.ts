// Books of format version 1, which knew workloads and not runs, and kept energy by mode and by method but not by both.
import type { Moment } from '../base/clock.js';
import type { Facts } from '../ledger/facts.js';
import type { JobRecord } from '../ledger/job-record.js';
import type { Scheduler, Workload } from '../ledger/run.js';
import {
  COLUMN_NAMES,
  COMPONENTS,
  energyColumn,
  METHODS,
  MODES,
  type Component,
  type Method,
} from '../ledger/totals.js';
import { LEDGER_VERSION, readRows, RUN_FLAGS, type RecordStart, type SavedLedger } from './saved-ledger.js';

type Identity = Pick<JobRecord, 'kind' | 'id' | 'name' | 'startUnixSeconds' | 'endUnixSeconds'> &
  Facts & { scheduler?: Scheduler };

export interface LedgerV1 extends Pick<
  SavedLedger,
  'columns' | 'labels' | 'accounts' | 'lastSequence' | 'processes' | 'processAmounts' | 'energy'
> {
  /** Node, retired, outside containers, the accounts, the tallies. */
  rows: string;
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
  const onClock = (unixSeconds: number): number =>
    bookedTo.monotonicSeconds - (bookedTo.unixSeconds - unixSeconds);
  const { rows, convert } = migrateRows(old);
  return {
    ...old,
    version: LEDGER_VERSION,
    bookedTo,
    columns: COLUMN_NAMES,
    rows,
    // A run keeps its workload's key, by which the saved counters know it.
    runs: old.workloads.map((workload) => ({ ...workload, workloadKey: workload.key })),
    runFacts: old.details.map(
      (facts, index) => facts && { ...facts, reservation: wholeReservation(old, index) },
    ),
    runStates: old.members.map(([account, tally, isNamed]) => [
      account,
      tally,
      RUN_FLAGS.isLabelled | (isNamed ? RUN_FLAGS.isDescribed : 0),
    ]),
    records: old.tallies.map(([key, identity]) =>
      recordStart(key, identity, onClock(identity.startUnixSeconds)),
    ),
    recordFacts: old.tallies.map(([, identity]) => recordFacts(identity)),
    recordStates: old.tallies.map(([, { endUnixSeconds }, beforeReset]) => [
      false,
      onClock(endUnixSeconds),
      null,
      beforeReset && convert(beforeReset),
    ]),
  };
}

/** A pod's reservation left out its containers'. */
function wholeReservation({ workloads, details, members }: LedgerV1, index: number): Facts['reservation'] {
  if (workloads[index]?.kind !== 'pod') return details[index]?.reservation;
  const parts = details.filter((_, other) => members[other]?.[1] === members[index]?.[1]);
  const sum = (amount: 'cpus' | 'memoryBytes' | 'gpuCount'): number =>
    parts.reduce((total, facts) => total + (facts?.reservation?.[amount] ?? 0), 0);
  return { cpus: sum('cpus'), memoryBytes: sum('memoryBytes'), gpuCount: sum('gpuCount') };
}

function recordStart(key: string, identity: Identity, startMonotonicSeconds: number): RecordStart {
  const { kind, scheduler, startUnixSeconds } = identity;
  const id = key.slice(`${kind}/${scheduler ? `${scheduler}/` : ''}`.length);
  const run = { key, workloadKey: key, kind, id, scheduler };
  return { run, podUid: kind === 'pod' ? id : undefined, startUnixSeconds, startMonotonicSeconds };
}

function recordFacts({ kind, id, name, ...identity }: Identity): Facts {
  const { user, account, partition, namespace, ownerKind, owner, batchJob, carbonBudgetGrams } = identity;
  const known = name === id ? undefined : name;
  const names = kind === 'pod' ? { podUid: id, pod: known } : { id, name: known };
  return { ...names, user, account, partition, namespace, ownerKind, owner, batchJob, carbonBudgetGrams };
}

/**
 * The node and the records were served by method, and are shared out in that proportion. The accounts were not, except
 * that Kepler's families called all of a component measured once any of it was: they go on from there.
 */
function migrateRows(old: LedgerV1): { rows: string; convert: (amounts: ArrayLike<number>) => number[] } {
  const rowAt = readRows(old.rows, old.columns.length);
  const read = (amounts: ArrayLike<number>, name: string): number =>
    old.columns.includes(name) ? (amounts[old.columns.indexOf(name)] ?? NaN) : 0;
  type Share = (amounts: ArrayLike<number>, component: Component, method: Method) => number;
  const ownShare: Share = (amounts, component, method) => {
    const [measured = 0, modelled = 0] = ['Measured', 'Modelled'].map((name) =>
      read(amounts, `${component}${name}Joules`),
    );
    const byMode = read(amounts, `${component}DynamicJoules`) + read(amounts, `${component}StaticJoules`);
    // The sums by mode and by method have drifted apart in their rounding, and neither may fall.
    const whole = Math.min(byMode, measured + modelled);
    return whole > 0 ? (ROUNDED_UP * { measured, modelled }[method]) / whole : 0;
  };
  const wasMeasured = (component: Component): boolean => read(rowAt(0), `${component}MeasuredJoules`) > 0;
  const keplersShare: Share = (_, component, method) =>
    Number(wasMeasured(component) === (method === 'measured'));

  const convert = (amounts: ArrayLike<number>, shareOf = ownShare): number[] => {
    const row = COLUMN_NAMES.map((name) => read(amounts, name));
    for (const component of COMPONENTS) {
      for (const method of METHODS) {
        const share = shareOf(amounts, component, method);
        row[energyColumn(component, method, 'dynamic')] = share * read(amounts, `${component}DynamicJoules`);
        row[energyColumn(component, method, 'static')] = share * read(amounts, `${component}StaticJoules`);
      }
    }
    return row;
  };

  const node = convert(rowAt(0));
  const servedAsMeasured = node.map(() => 0);
  for (const component of COMPONENTS.filter(wasMeasured)) {
    for (const column of MODES.map((mode) => energyColumn(component, 'modelled', mode)))
      servedAsMeasured[column] = node[column] ?? 0;
  }
  const accountAt = (position: number): number[] => convert(rowAt(position), keplersShare);
  const rows = [
    ...[node, accountAt(1), accountAt(2), servedAsMeasured],
    ...old.accounts.map((_, index) => accountAt(OWN_ROWS + index)),
    ...old.tallies.map((_, index) => convert(rowAt(OWN_ROWS + old.accounts.length + index))),
  ];
  return { rows: Buffer.from(Float64Array.from(rows.flat()).buffer).toString('base64'), convert };
}
