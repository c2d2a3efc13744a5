import { isRecord } from '../base/record.js';
import type { AccountLabels } from '../ledger/account-labels.js';
import type { Account } from '../ledger/accounts.js';
import type { JobIdentity, JobTally } from '../ledger/job-tallies.js';
import type { Ledger } from '../ledger/ledger.js';
import type { NodeEnergyState } from '../ledger/node-energy.js';
import { AMOUNTS_PER_PROCESS, ProcessEntry } from '../ledger/process-entry.js';
import { Member } from '../ledger/roster.js';
import { COLUMN, COLUMN_NAMES, Totals, type ColumnName } from '../ledger/totals.js';
import { jsonObject, JsonBytes } from './json-bytes.js';
import { doublesWriter, parseDoubles } from './json-doubles.js';
import { JsonList } from './json-list.js';
import type { WorkloadDetails } from '../workloads/names/name-source.js';
import type { Workload } from '../ledger/run.js';

const LEDGER_VERSION = 1;

/** The ledger as it is stored. A change that an older reader would misread needs a migration and a new version, here and in the store's frame. */
interface SavedLedger {
  version: typeof LEDGER_VERSION;
  columns: readonly string[];
  /** Doubles, a row of `columns` each: node, retired, outside containers, the accounts, the tallies. */
  rows: string;
  /** Two lists with an entry per account. */
  labels: (AccountLabels | null)[];
  accounts: [startUnixSeconds: number, carbonBudgetGrams: number | null, runtime: string | null][];
  /** Three lists with an entry per workload. `account` and `tally` are positions, -1 for none. */
  workloads: Workload[];
  details: (WorkloadDetails | null)[];
  members: [account: number, tally: number, named: boolean][];
  tallies: [key: string, identity: JobIdentity & { endUnixSeconds: number }, beforeReset: number[] | null][];
  lastSequence: number;
  processes: [pid: number, comm: string, kind: string, id: string][];
  /** Doubles, for each process: start ticks, CPU seconds, and the joules of cpu, memory, gpu and other. */
  processAmounts: string;
  energy: NodeEnergyState;
}

/** Writes a ledger interval after interval, encoding again only what has changed. */
export class LedgerWriter {
  readonly #labels = new JsonList<Account>(({ labels }) => labels);
  readonly #workloads = new JsonList<Member>(({ workload }) => workload);
  readonly #details = new JsonList<Member>(({ details }) => details);
  readonly #processes = new JsonList<ProcessEntry>(
    (entry) => entry,
    ({ pid, comm, kind, id }) => [pid, comm, kind, id],
  );
  /** Each tally up to its end time, which alone moves in every interval. */
  readonly #tallyStarts = new WeakMap<JobIdentity, string>();
  readonly #writeRows = doublesWriter();
  readonly #writeProcessAmounts = doublesWriter();

  /** The result is valid until the next call. */
  write(ledger: Ledger): JsonBytes {
    const { node, retired, outsideContainers } = ledger.accounts;
    const accounts = ledger.accounts.all();
    const tallyKeys = [...ledger.tallies.open.keys()];
    const tallies = [...ledger.tallies.open.values()];
    const members = [...ledger.roster.members.values()];
    members.splice(members.indexOf(ledger.roster.system), 1);
    const processes = [...ledger.processes.entries()];

    const ownRows = [node, retired, outsideContainers];
    const rowCount = ownRows.length + accounts.length + tallies.length;
    const positions = new Map<unknown, number>();
    const rows = this.#writeRows(rowCount * COLUMN_NAMES.length, (numbers) => {
      let row = 0;
      const write = ({ values }: Totals): void => numbers.set(values, row++ * COLUMN_NAMES.length);
      const place = (owner: Account | JobTally, position: number): void => {
        positions.set(owner, position);
        write(owner.totals);
      };
      ownRows.forEach(write);
      accounts.forEach(place);
      tallies.forEach(place);
    });
    const processAmounts = this.#writeProcessAmounts(processes.length * AMOUNTS_PER_PROCESS, (numbers) =>
      processes.forEach(({ amounts }, index) => numbers.set(amounts, index * AMOUNTS_PER_PROCESS)),
    );

    return jsonObject({
      version: LEDGER_VERSION,
      columns: COLUMN_NAMES,
      rows,
      labels: this.#labels.write(accounts),
      accounts: accounts.map((account) => [
        Math.round(account.startUnixSeconds),
        account.carbonBudgetGrams,
        account.runtime,
      ]),
      workloads: this.#workloads.write(members),
      details: this.#details.write(members),
      members: members.map(({ account, tally, named }) => [
        positions.get(account),
        positions.get(tally) ?? -1,
        named,
      ]),
      tallies: new JsonBytes([
        '[',
        tallies.map((tally, index) => this.#tallyJson(tallyKeys[index], tally)).join(),
        ']',
      ]),
      lastSequence: ledger.tallies.lastSequence,
      processes: this.#processes.write(processes),
      processAmounts,
      energy: ledger.energy.save(),
    } satisfies Record<keyof SavedLedger, unknown>);
  }

  #tallyJson(key: string | undefined, { identity, endUnixSeconds, beforeReset }: JobTally): string {
    let start = this.#tallyStarts.get(identity);
    if (start === undefined) {
      start = `${JSON.stringify([key, identity]).slice(0, -'}]'.length)},"endUnixSeconds":`;
      this.#tallyStarts.set(identity, start);
    }
    return `${start}${endUnixSeconds}},${beforeReset ? JSON.stringify([...beforeReset.values]) : 'null'}]`;
  }
}

/**
 * Loads books into a new ledger; if it throws, that ledger must be discarded. Without `keepCounters` every counter
 * starts from zero and only the open jobs' tallies carry on: Prometheus takes a fall to zero for a reset, but counts
 * an older, lower value all over again.
 */
export function restoreLedger(ledger: Ledger, stored: unknown, keepCounters: boolean): void {
  if (!isRecord(stored) || stored.version !== LEDGER_VERSION)
    throw new Error(`the books are not of format version ${LEDGER_VERSION}`);
  const saved = stored as unknown as SavedLedger;
  const readRow = rowReader(saved);
  const { node, retired, outsideContainers } = ledger.accounts;
  const ownRows = [node, retired, outsideContainers];

  const tallies = saved.tallies.map(([key, { endUnixSeconds, ...identity }, beforeReset], index) => {
    const tally: JobTally = {
      identity,
      endUnixSeconds,
      totals: readRow(ownRows.length + saved.accounts.length + index, new Totals()),
      memberCount: 0,
    };
    if (!keepCounters) (tally.beforeReset = new Totals()).addAll(tally.totals);
    else if (beforeReset) tally.beforeReset = fillRow(new Totals(), saved.columns, beforeReset);
    ledger.tallies.open.set(key, tally);
    return tally;
  });
  ledger.tallies.lastSequence = saved.lastSequence;
  if (!keepCounters) return;

  const accounts = saved.accounts.map(([startUnixSeconds, budgetGrams, runtime], index) => {
    const account = ledger.accounts.reopen(saved.labels[index] ?? undefined, startUnixSeconds);
    readRow(ownRows.length + index, account.totals);
    return Object.assign(account, {
      carbonBudgetGrams: budgetGrams ?? undefined,
      runtime: runtime ?? undefined,
    });
  });
  ownRows.forEach((totals, index) => readRow(index, totals));
  saved.members.forEach(([accountIndex, tallyIndex, named], index) => {
    const [workload, account, tally] = [saved.workloads[index], accounts[accountIndex], tallies[tallyIndex]];
    if (!workload || !account) throw new Error(`workload ${index} has no account`);
    if (tally) tally.memberCount += 1;
    const details = saved.details[index] ?? undefined;
    ledger.roster.members.set(
      workload.key,
      Object.assign(new Member(workload, account), { details, named, complete: named, tally }),
    );
  });
  ledger.energy.restore(saved.energy);
  ledger.processes.restore(readProcesses(saved));
}

function rowReader({ rows, columns }: SavedLedger): (row: number, into: Totals) => Totals {
  const amounts = parseDoubles(rows);
  return (row, into) => fillRow(into, columns, amounts.subarray(row * columns.length));
}

/** A column that a later version added is dropped, so that going back a version keeps all the others. */
function fillRow(into: Totals, columns: readonly string[], amounts: ArrayLike<number>): Totals {
  columns.forEach((name, position) => {
    const amount = amounts[position] ?? NaN;
    if (!(amount >= 0 && amount < Infinity)) throw new Error(`the column ${name} holds ${amount}`);
    if (Object.hasOwn(COLUMN, name)) into.values[COLUMN[name as ColumnName]] = amount;
  });
  return into;
}

function readProcesses({ processes, processAmounts }: SavedLedger): ProcessEntry[] {
  const amounts = parseDoubles(processAmounts);
  return processes.map(([pid, comm, kind, id], index) => {
    const entry = new ProcessEntry(pid, comm, kind, id);
    entry.amounts.forEach(
      (_, column) => (entry.amounts[column] = amounts[index * AMOUNTS_PER_PROCESS + column] ?? 0),
    );
    return entry;
  });
}
