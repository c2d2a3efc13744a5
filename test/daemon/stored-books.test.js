import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { identityOf } from '../../src/ledger/records.js';
import { COLUMN } from '../../src/ledger/totals.js';
import { Meter } from '../../src/sensors/meter.js';
import { openStore } from '../../src/store/folder-store.js';
import { restoreLedger } from '../../src/store/restore-ledger.js';
import { amountOf, measured, moment, openBooks, usage, workload } from '../support/books.js';
import { startDaemon } from '../support/daemon.js';
import { fakeHost } from '../support/fake-host.js';
import { manualClock, recordingLogger } from '../support/fakes.js';
import { tempTree } from '../support/files.js';
import { Scrape } from '../support/scrape.js';

const RESUMPTION = { keepsCounters: true, isSameBoot: false, savedMonotonicSeconds: 0, now: moment(0) };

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
  restoreLedger(books.ledger, store.restored.books.ledger, RESUMPTION);
  const { accounts, processes, records } = books.ledger;
  expect(books.account('2.head').labels).toMatchObject({ kind: 'job', scheduler: 'pbs', job_id: '2.head' });
  expect(books.account('2.head')).toMatchObject({ carbonBudgetGrams: 500, runCount: 1 });
  expect(books.account('2.head').totals.get(COLUMN.cpuSeconds)).toBeCloseTo(0.2);
  expect(amountOf(accounts.node, 'cpuMeasuredJoules')).toBeCloseTo(100);
  expect(accounts.retired.get(COLUMN.cpuSeconds)).toBeCloseTo(0.1);
  expect([...processes.entries()]).toMatchObject([
    { pid: 42, comm: 'solver', cpuSeconds: expect.closeTo(0.2) },
  ]);
  expect([...records.open].map(identityOf)).toMatchObject([{ id: '2.head', scheduler: 'pbs' }]);
  expect(await store.queryJobs({})).toMatchObject([{ sequence: 1, id: '1.head' }]);

  const meter = new Meter([], { log });
  meter.restore(store.restored.books.meter, {});
  expect(JSON.stringify(meter.checkpoint())).toContain('package-0');
});

// Each was written by the daemon on a node that had lost its sensor, with job 1 over, job 2 running, and these counters served.
test.each(['state-v1-mixed', 'state-v2'])('the daemon goes on from %s after a reboot', async (name) => {
  const [dir, { roots }] = [tempTree(), fakeHost()];
  cpSync(join(import.meta.dirname, name), dir, { recursive: true });
  const before = new Scrape(readFileSync(join(dir, 'served.txt'), 'utf8'));
  const daemon = await startDaemon({
    ...{
      'host.sysfs': roots.sysfs,
      'host.procfs': roots.procfs,
      'state.dir': dir,
      'state.job-retention': '10y',
    },
    ...{ 'metrics.compat': 'kepler,kepler-0.7', 'node.guest': false, 'node.name': 'n1' },
  });
  const after = await daemon.scrapeAfter(2);
  expect(after.fallenSince(before)).toEqual([]);
  const keys = new Set(after.series.map(({ key }) => key));
  expect(before.series.map(({ key }) => key).filter((key) => !keys.has(key))).toEqual([]);
  expect(after.imbalance()).toBeLessThan(1e-9);
  const { jobs } = await (await daemon.get('/api/v1/jobs')).json();
  expect(jobs.sort((a, b) => a.sequence - b.sequence)).toMatchObject([
    { id: '1.head', cpuSeconds: expect.closeTo(0.1) },
    { id: '2.head', cpuSeconds: expect.closeTo(0.4), method: 'mixed', complete: false },
  ]);
});

test('books from before a column existed open with that column at zero', () => {
  const books = openBooks();
  books.book({ cpu: measured(70), workloads: [usage(workload('service', 'a'), 1)] });
  const saved = books.stored();
  const width = saved.columns.length;
  const amounts = new Float64Array(new Uint8Array(Buffer.from(saved.rows, 'base64')).buffer);
  const rows = Buffer.from(amounts.filter((_, index) => index % width !== 0).buffer).toString('base64');
  const ledger = books.newLedger();
  restoreLedger(ledger, { ...saved, columns: saved.columns.slice(1), rows }, RESUMPTION);
  expect([...ledger.accounts.node.values]).toEqual([0, ...books.ledger.accounts.node.values.slice(1)]);
});

test.each([
  [{ version: 3 }, /format version 1/],
  [{ rows: '' }, /holds NaN/],
])('books with %j are refused', (change, message) => {
  const books = openBooks();
  books.book();
  expect(() => restoreLedger(books.newLedger(), { ...books.stored(), ...change }, RESUMPTION)).toThrow(
    message,
  );
});

test('after a reset, an open pod keeps its record and knows how much of it was served before', () => {
  const books = openBooks();
  const pod = [usage(workload('pod', 'p'), 1)];
  books.book({ workloads: pod });
  for (const keepsCounters of [false, true]) {
    books.restart({ keepsCounters });
    books.book({ workloads: pod });
  }
  const [{ totals, beforeReset }] = books.ledger.records.open;
  expect([totals, beforeReset, books.account('p').totals].map((row) => row.get(COLUMN.cpuSeconds))).toEqual([
    3, 1, 2,
  ]);
});
