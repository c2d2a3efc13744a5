import type { Moment } from '../base/clock.js';
import type { AccountLabels } from '../ledger/account-labels.js';
import type { Facts } from '../ledger/facts.js';
import type { NodeEnergyState } from '../ledger/node-energy.js';
import type { OpenRecord } from '../ledger/records.js';
import type { Run } from '../ledger/run.js';

/** A change that an older reader would misread needs a migration and a new version, here and in the frame. */
export const LEDGER_VERSION = 2;

export interface SavedAccount {
  /** Absent while it waits for its names. */
  labels?: AccountLabels;
  startUnixSeconds: number;
  carbonBudgetGrams?: number;
  runtime?: string;
}

export interface SavedRun {
  run: Run;
  facts?: Facts;
  /** Positions in their lists. */
  account: number;
  record?: number;
  isDescribed: boolean;
  isLabelled: boolean;
  isAwaited?: boolean;
  /** Absent if it was running. */
  seenMonotonicSeconds?: number;
}

export type SavedRecord = Omit<OpenRecord, 'totals' | 'beforeReset' | 'runCount' | 'saved'> & {
  beforeReset?: number[];
};

/** The ledger as it is stored. */
export interface SavedLedger {
  version: typeof LEDGER_VERSION;
  bookedTo: Moment;
  columns: readonly string[];
  /** A row of `columns` each: node, retired, outside containers, served as measured, the accounts, the records. */
  rows: string;
  accounts: SavedAccount[];
  runs: SavedRun[];
  records: SavedRecord[];
  lastSequence: number;
  processes: [pid: number, comm: string, kind: string, id: string][];
  /** For each process: start ticks, CPU seconds, and the joules of cpu, memory, gpu and other. */
  processAmounts: string;
  energy: NodeEnergyState;
}

/** Rows of doubles as base64, in the machine's byte order: exact, and far cheaper to write than decimals. */
export function encodeRows(rows: readonly ArrayLike<number>[]): string {
  const width = rows[0]?.length ?? 0;
  const numbers = new Float64Array(rows.length * width);
  rows.forEach((row, index) => numbers.set(row, index * width));
  return Buffer.from(numbers.buffer).toString('base64');
}

/** Gives each row by its position. A row that is not there is short. */
export function decodeRows(text: string, width: number): (position: number) => Float64Array {
  const numbers = new Float64Array(new Uint8Array(Buffer.from(text, 'base64')).buffer);
  return (position) => numbers.subarray(position * width, (position + 1) * width);
}
