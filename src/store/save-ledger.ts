import type { Moment } from '../base/clock.js';
import type { Ledger } from '../ledger/ledger.js';
import { COLUMN_NAMES } from '../ledger/totals.js';
import { encodeRows, LEDGER_VERSION, type SavedLedger } from './saved-ledger.js';

/** The result shares objects with the ledger, so write it before the next interval is booked. */
export function saveLedger(ledger: Ledger, bookedTo: Moment): SavedLedger {
  const { node, retired, outsideContainers, servedAsMeasured } = ledger.accounts;
  const accounts = ledger.accounts.all();
  const records = [...ledger.records.open];
  const processes = [...ledger.processes.entries()];
  const positions = new Map<unknown, number>();
  for (const list of [accounts, records]) list.forEach((owner, position) => positions.set(owner, position));
  const rows = [node, retired, outsideContainers, servedAsMeasured].concat(
    [...accounts, ...records].map(({ totals }) => totals),
  );

  return {
    version: LEDGER_VERSION,
    bookedTo,
    columns: COLUMN_NAMES,
    rows: encodeRows(rows.map(({ values }) => values)),
    accounts: accounts.map(({ labels, startUnixSeconds, carbonBudgetGrams, runtime }) => ({
      labels,
      startUnixSeconds,
      carbonBudgetGrams,
      runtime,
    })),
    runs: [...ledger.runs.open.values()]
      .filter((each) => each !== ledger.runs.system)
      .map(({ run, facts, account, record, isDescribed, isLabelled, isAwaited, seenMonotonicSeconds }) => ({
        run,
        facts,
        account: positions.get(account) ?? -1,
        record: positions.get(record),
        isDescribed,
        isLabelled,
        isAwaited: isAwaited || undefined,
        seenMonotonicSeconds:
          seenMonotonicSeconds < bookedTo.monotonicSeconds ? seenMonotonicSeconds : undefined,
      })),
    records: records.map((record) => ({
      run: record.run,
      podUid: record.podUid,
      facts: record.facts,
      startUnixSeconds: record.startUnixSeconds,
      startMonotonicSeconds: record.startMonotonicSeconds,
      endMonotonicSeconds: record.endMonotonicSeconds,
      isComplete: record.isComplete,
      interruption: record.interruption,
      beforeReset: record.beforeReset && [...record.beforeReset.values],
    })),
    lastSequence: ledger.records.lastSequence,
    processes: processes.map(({ pid, comm, kind, id }) => [pid, comm, kind, id]),
    processAmounts: encodeRows(processes.map(({ amounts }) => amounts)),
    energy: ledger.energy.save(),
  };
}
