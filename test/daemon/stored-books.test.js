import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LedgerWriter, restoreLedger } from '../../src/store/saved-ledger.js';
import { COLUMN } from '../../src/ledger/totals.js';
import { Meter } from '../../src/sensors/meter.js';
import { openStore } from '../../src/store/store.js';
import { measured, openBooks, usage, workload } from '../support/books.js';
import { manualClock, recordingLogger } from '../support/fakes.js';
import { tempTree } from '../support/files.js';

const stored = (ledger) => JSON.parse(new LedgerWriter().write(ledger));

// The folder was written by the daemon. It must open in every later version: never write it again.
test('a state folder of format version 1 opens whole', async () => {
  const dir = tempTree();
  cpSync(join(import.meta.dirname, 'state-v1'), dir, { recursive: true });
  const log = recordingLogger();
  const store = await openStore({
    dir,
    log,
    clock: manualClock(),
    bootId: 'another',
    jobRetentionSeconds: 1e10,
  });
  onTestFinished(() => store.close());
  expect(store.restored.continuity).toBe('clean-shutdown');

  const books = openBooks();
  restoreLedger(books.ledger, store.restored.books.ledger, true);
  const { accounts, processes, tallies } = books.ledger;
  expect(books.account('2.head').labels).toMatchObject({ kind: 'job', scheduler: 'pbs', job_id: '2.head' });
  expect(books.account('2.head')).toMatchObject({ carbonBudgetGrams: 500, memberCount: 1 });
  expect(books.account('2.head').totals.get(COLUMN.cpuSeconds)).toBeCloseTo(0.2);
  expect(accounts.node.get(COLUMN.cpuMeasuredJoules)).toBeCloseTo(100);
  expect(accounts.retired.get(COLUMN.cpuSeconds)).toBeCloseTo(0.1);
  expect([...processes.entries()]).toMatchObject([
    { pid: 42, comm: 'solver', cpuSeconds: expect.closeTo(0.2) },
  ]);
  expect([...tallies.open.values()]).toMatchObject([{ identity: { id: '2.head' } }]);
  expect(await store.queryJobs({})).toMatchObject([{ sequence: 1, id: '1.head' }]);

  const meter = new Meter([], { log });
  meter.restore(store.restored.books.meter, {});
  expect(JSON.stringify(meter.checkpoint())).toContain('package-0');
});

test('books from before a column existed open with that column at zero', () => {
  const books = openBooks();
  books.book({ cpu: measured(70), workloads: [usage(workload('service', 'a'), 1)] });
  const saved = stored(books.ledger);
  const width = saved.columns.length;
  const amounts = new Float64Array(new Uint8Array(Buffer.from(saved.rows, 'base64')).buffer);
  const rows = Buffer.from(amounts.filter((_, index) => index % width !== 0).buffer).toString('base64');
  const ledger = books.newLedger();
  restoreLedger(ledger, { ...saved, columns: saved.columns.slice(1), rows }, true);
  expect([...ledger.accounts.node.values]).toEqual([0, ...books.ledger.accounts.node.values.slice(1)]);
});

test.each([
  [{ version: 2 }, /format version 1/],
  [{ rows: '' }, /holds NaN/],
])('books with %j are refused', (change, message) => {
  const books = openBooks();
  books.book();
  expect(() => restoreLedger(books.newLedger(), { ...stored(books.ledger), ...change }, true)).toThrow(
    message,
  );
});

test('after a reset, an open pod keeps its tally and knows how much of it was served before', () => {
  const books = openBooks();
  const pod = [usage(workload('pod', 'p'), 1)];
  books.book({ workloads: pod });
  for (const keepCounters of [false, true]) {
    const saved = stored(books.ledger);
    restoreLedger((books.ledger = books.newLedger()), saved, keepCounters);
    books.book({ workloads: pod });
  }
  const [{ totals, beforeReset }] = books.ledger.tallies.open.values();
  expect([totals, beforeReset, books.account('p').totals].map((row) => row.get(COLUMN.cpuSeconds))).toEqual([
    3, 1, 2,
  ]);
});
