import fc from 'fast-check';
import { expect, test } from 'vitest';
import { labelSignature } from '../../src/ledger/account-labels.js';
import { COLUMN, COLUMN_NAMES, COMPONENTS, ENERGY, Totals } from '../../src/ledger/totals.js';
import { LedgerWriter } from '../../src/store/ledger-writer.js';
import { amountOf, GIB, GPU_MODEL, moment, openBooks, usage, workload } from '../support/books.js';

const WORKLOADS = [
  workload('system', 'system'),
  ...['a', 'b', 'c'].map((id) => workload('container', id, { podUid: 'p' })),
  workload('pod', 'p'),
  ...['1', '2', '3'].map((id) => workload('job', id, { scheduler: 'slurm' })),
  ...['x', 'y', 'z'].map((id) => workload('service', id)),
];

const amount = (max) => fc.integer({ min: 0, max: 1000 }).map((step) => (step * max) / 1000);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const owner = fc.constantFrom(...WORKLOADS);
const reading = fc.record({ joules: amount(2000), coverage: fc.constantFrom(0, 0.5, 1, 1) });
const reservation = fc.record({
  cpus: amount(12),
  memoryBytes: amount(80 * GIB),
  gpuCount: fc.nat(3),
  gpuIds: fc.subarray(['G0', 'G1']),
});
const details = fc.oneof(
  fc.constantFrom(undefined, 'pending'),
  fc.record({ id: fc.constantFrom(undefined, 'same'), name: fc.constant('n'), reservation }),
);
const gpuUser = fc.record({
  pid: fc.nat(5),
  runKey: owner.map(({ key }) => key),
  weight: amount(100),
  heldShare: amount(0.33),
});
const gpu = (id) =>
  fc.record({
    id: fc.constant(id),
    model: fc.constant(GPU_MODEL),
    joules: maybe(amount(3000)),
    busyRatio: maybe(amount(1)),
    users: fc.array(gpuUser, { maxLength: 3 }),
  });

const step = fc.record({
  seconds: fc.constantFrom(0.1, 1, 5, 20),
  cpu: reading,
  memory: reading,
  gpus: fc.tuple(gpu('G0'), gpu('G1')),
  platformJoules: maybe(amount(8000)),
  grams: amount(900),
  present: fc.uniqueArray(fc.tuple(owner, amount(8), amount(40 * GIB), details), {
    selector: ([{ key }]) => key,
    maxLength: 8,
  }),
  restart: fc.constantFrom(false, false, false, true),
});

/** Books the steps, calling `check` after each. A restart goes through the stored form. */
function play(steps, check) {
  const books = openBooks({ maxAccounts: 7 });
  for (const { present, grams, restart, ...rest } of steps) {
    if (restart) books.restart();
    for (const [{ key }, , , answer] of present) books.details.set(key, answer);
    const workloads = present.map(([each, cpuSeconds, memoryBytes]) => usage(each, cpuSeconds, memoryBytes));
    check(
      books,
      books.book({
        ...rest,
        workloads,
        rates: { gramsPerKwh: { value: grams, min: grams / 2, max: grams * 2 } },
      }),
    );
  }
  return books;
}

const forAllRuns = (seed, property) =>
  fc.assert(fc.property(fc.array(step, { minLength: 20, maxLength: 60 }), property), { seed, numRuns: 100 });

function expectSame(actual, expected, what) {
  if (Math.abs(actual - expected) > 1e-9 * Math.max(1, expected))
    expect.fail(`${what}: ${actual} is not ${expected}`);
}

test('node = accounts + retired, in every column, after every interval', () => {
  forAllRuns(1, (steps) => {
    play(steps, ({ ledger: { accounts } }) => {
      const sum = new Totals();
      for (const { totals } of [...accounts.published(), { totals: accounts.retired }]) sum.addAll(totals);
      COLUMN_NAMES.forEach((name, column) => expectSame(sum.get(column), accounts.node.get(column), name));
      for (const component of COMPONENTS) {
        const byMethod =
          accounts.node.sum(ENERGY[component].measured) + accounts.node.sum(ENERGY[component].modelled);
        expectSame(byMethod, accounts.node.componentJoules(component), `${component} by method`);
      }
    });
  });
});

test('no served counter falls, and the cap holds', () => {
  forAllRuns(2, (steps) => {
    let served = new Map();
    play(steps, (books) => {
      const { node, retired, outsideContainers } = books.ledger.accounts;
      const rows = [
        ['node', node],
        ['retired', retired],
        ['outside containers', outsideContainers],
        ...books.accounts().map(({ labels, totals }) => [labelSignature(labels), totals]),
      ];
      for (const [series, { values }] of rows) {
        const fallen = values.findIndex((value, column) => !(value >= (served.get(series)?.[column] ?? 0)));
        if (fallen >= 0) expect.fail(`${COLUMN_NAMES[fallen]} of ${series} fell`);
      }
      served = new Map(rows.map(([series, { values }]) => [series, values.slice()]));
      expect(books.accounts().length).toBeLessThanOrEqual(7 + 3);
    });
  });
});

test('every measured joule and CPU second is booked once, and every job second recorded once', () => {
  forAllRuns(3, (steps) => {
    const books = play(steps, () => undefined);
    // Long enough for every account that waits for its names to be published.
    for (let quiet = 0; quiet < 2; quiet++) books.book({ seconds: 20 });
    const sum = (pick) => steps.reduce((total, each) => total + pick(each), 0);
    const cpuSeconds = (keep) =>
      sum(({ present }) =>
        present.filter(([each]) => keep(each)).reduce((total, [, used]) => total + used, 0),
      );
    const { node } = books.ledger.accounts;
    expectSame(
      amountOf(node, 'cpuMeasuredJoules'),
      sum(({ cpu }) => (cpu.coverage > 0 ? cpu.joules : 0)),
      'cpu',
    );
    expectSame(
      amountOf(node, 'gpuMeasuredJoules'),
      sum(({ gpus }) => (gpus[0].joules ?? 0) + (gpus[1].joules ?? 0)),
      'gpu',
    );
    expectSame(
      node.get(COLUMN.cpuSeconds),
      cpuSeconds(() => true),
      'CPU time',
    );
    const recorded = books.finished.reduce((total, record) => total + record.cpuSeconds, 0);
    expectSame(
      recorded,
      cpuSeconds(({ kind }) => ['job', 'pod', 'container'].includes(kind)),
      'recorded CPU time',
    );
    expect(books.finished.map(({ sequence }) => sequence)).toEqual(
      books.finished.map((_, index) => index + 1),
    );
  });
});

test('under a meter, the total is the meter plus the shortfall it owes', () => {
  forAllRuns(4, (steps) => {
    let [meterJoules, bookedJoules] = [0, 0];
    play(
      steps.map((each) => ({ ...each, platformJoules: each.platformJoules ?? 0 })),
      ({ ledger }, { interval, row }) => {
        meterJoules += interval.platformJoules;
        bookedJoules += row.allJoules();
        const { shortfallJoules, writtenOffJoules } = ledger.energy.platform;
        expectSame(bookedJoules, meterJoules + shortfallJoules + writtenOffJoules, 'total');
      },
    );
  });
});

test('a writer that has saved every interval gives the same books as a new one', () => {
  forAllRuns(4, (steps) => {
    const writer = new LedgerWriter();
    play(steps, ({ ledger, nowSeconds }) => {
      const [kept, fresh] = [writer, new LedgerWriter()].map((each) =>
        String(each.write(ledger, moment(nowSeconds))),
      );
      if (kept !== fresh) expect.fail('they differ');
    });
  });
});
