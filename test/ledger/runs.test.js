import { describe, expect, test } from 'vitest';
import { mergeFacts, sourced } from '../../src/ledger/facts.js';
import { amountOf, moment, openBooks, usage, workload } from '../support/books.js';

const job = (key, scheduler = 'slurm', id = '7') => workload('job', id, { key, scheduler });
const pod = workload('pod', 'p', { podUid: 'p' });
const container = (id) => workload('container', id, { podUid: 'p' });
const span = (run, start, end, more) => ({
  ...usage(run, 0),
  startMonotonicSeconds: start,
  endMonotonicSeconds: end,
  ...more,
});
/** The node's 10 CPUs rest at 40 W. */
const heldCpuSeconds = (books, id) => amountOf(books.account(id).totals, 'cpuStaticJoules') / 4;
const told = (source, facts) => ({ ...facts, sources: sourced(source, Object.keys(facts)) });

describe('holdings', () => {
  test('a suspended job does not pay for its CPUs meanwhile', () => {
    const books = openBooks();
    books.details.set('a', { reservation: { cpus: 10 } }).set('b', { reservation: { cpus: 10 } });
    const workloads = [
      span(job('a'), 0, undefined, { suspendedSeconds: 3 }),
      span(job('b', 'slurm', '8'), 2),
    ];
    books.book({ seconds: 5, workloads });
    expect(['7', '8'].map((id) => heldCpuSeconds(books, id))).toEqual([20, 30]);
  });

  test('a pod holds its requests for all its life, and each container its part while it lives', () => {
    const books = openBooks();
    books.details.set(pod.key, { reservation: { cpus: 4 }, hasEnded: true });
    books.details.set('container/c', { reservation: { cpus: 3 }, hasEnded: true });
    books.book({ seconds: 5, workloads: [span(pod, 0.5, 4.5), span(container('c'), 1, 3)] });
    expect(heldCpuSeconds(books, 'c')).toBeCloseTo(3 * 2);
    expect(heldCpuSeconds(books, 'p')).toBeCloseTo(4 * 4 - 3 * 2);
  });

  test('a pod that its owner calls ended stops paying and is recorded once, whatever cgroup remains', () => {
    const books = openBooks();
    books.details.set(pod.key, { podUid: 'p', reservation: { cpus: 4 }, hasEnded: true });
    for (let round = 0; round < 5; round++) books.book({ workloads: [usage(pod, 0)] });
    expect(heldCpuSeconds(books, 'p')).toBeCloseTo(4);
    expect(books.finished).toHaveLength(1);
    books.book();
    expect(books.finished).toHaveLength(1);
  });
});

describe('records', () => {
  test('each job in a slot has a record and a job id of its own', () => {
    const books = openBooks({ defaultBudgetGrams: 5 });
    const [first, second] = ['a', 'b'].map((key) => job(key, 'htcondor', 'slot1'));
    books.book({ seconds: 5, workloads: [span(first, 1, 2), span(second, 3, 4)] });
    books.book();
    const jobIds = ['slot1#1800000001.000', 'slot1#1800000003.000'];
    expect(books.finished).toMatchObject(
      jobIds.map((jobId) => ({ id: 'slot1', jobId, carbonBudgetGrams: 5 })),
    );
    expect(books.accounts().flatMap(({ labels }) => labels.job_id ?? [])).toEqual(jobIds);
  });

  test.each([
    ['goes on, as the same attempt', 'expected', 1, [8]],
    ['has ended', undefined, 1, [2, 2]],
    ['is another attempt', 'expected', 2, [2, 2]],
  ])('a new cgroup of a job that %s gives records of those lengths', (_, outlook, attempt, lengths) => {
    const books = openBooks();
    books.details.set('a', { attempt: 1 }).set('b', { attempt });
    books.outlooks.set('a', (_, { seconds }) => (seconds < 10 ? outlook : undefined));
    books.book({ seconds: 5, workloads: [span(job('a'), 1, 3)] });
    books.book({ seconds: 5, workloads: [span(job('b'), 7, 9)] });
    books.book({ seconds: 5 });
    expect(books.finished.map((record) => record.endUnixSeconds - record.startUnixSeconds)).toEqual(lengths);
  });

  test.each([
    ['another task', 'main', 1],
    ['the same task again', 'init', 2],
  ])('a Nomad allocation that goes on with %s', (_, task, count) => {
    const books = openBooks();
    const [first, second] = [
      ['a', 'init'],
      ['b', task],
    ].map(([key, task]) => ({ ...job(key, 'nomad'), workloadKey: 'job/7', task }));
    books.outlooks.set('a', (_, { seconds }) => (seconds < 3 ? 'expected' : undefined));
    books.book({ seconds: 5, workloads: [span(first, 1, 4)] });
    books.book({ workloads: [span(second, 5.5, 6)] });
    books.book({ seconds: 5 });
    expect(books.finished).toHaveLength(count);
  });

  test('a job whose cgroup is not known again after a restart goes on, if that is older than the restart', () => {
    const books = openBooks();
    books.book({ seconds: 5, workloads: [span(job('a'), 1, undefined, { cpuSeconds: 2 })] });
    books.restart();
    books.book({ seconds: 5, workloads: [span(job('b'), 1, 9, { cpuSeconds: 1, wasStartMissed: true })] });
    books.book();
    expect(books.finished).toMatchObject([{ cpuSeconds: 3, complete: false }]);
  });

  test('a node that boots with an old date does not move the jobs that its reboot ended', () => {
    const books = openBooks();
    books.book({ seconds: 5, workloads: [span(job('a'), 1)] });
    books.restart({ isSameBoot: false, now: { monotonicSeconds: 5, unixSeconds: 100 } });
    books.book({ endUnixSeconds: 101 });
    expect(books.finished).toMatchObject([
      { startUnixSeconds: moment(1).unixSeconds, endUnixSeconds: moment(5).unixSeconds, complete: false },
    ]);
  });

  test.each([
    ['a second ago, is recorded at once', 4, undefined, [1, 1]],
    ['just now, is given another interval', 4.5, undefined, [0, 1]],
    ['but is expected back, is not recorded', 4, 'expected', [0, 0]],
  ])('a pod whose cgroups went %s', (_, end, outlook, counts) => {
    const books = openBooks();
    books.details.set('container/c', { podUid: 'p' });
    books.outlooks.set('container/c', () => outlook);
    const workloads = [pod, container('c')].map((run) => span(run, 1, end, { cpuSeconds: 1 }));
    const countAfter = (booking) => (books.book(booking), books.finished.length);
    expect([{ seconds: 5, workloads }, {}].map(countAfter)).toEqual(counts);
    expect(books.finished.map(({ cpuSeconds }) => cpuSeconds)).toEqual(outlook ? [] : [2]);
  });

  test.each([7200, -7200])('a step of the date by %d s changes no length', (stepSeconds) => {
    const books = openBooks();
    books.book({ workloads: [span(job('a'), 0)] });
    books.book({
      seconds: 2,
      workloads: [span(job('a'), 0, 3)],
      endUnixSeconds: moment(3 + stepSeconds).unixSeconds,
    });
    books.book({ endUnixSeconds: moment(4 + stepSeconds).unixSeconds });
    const [startUnixSeconds, endUnixSeconds] = [0, 3].map(
      (seconds) => moment(seconds + stepSeconds).unixSeconds,
    );
    expect(books.finished).toMatchObject([
      { startUnixSeconds, endUnixSeconds, clockStepSeconds: stepSeconds, complete: true },
    ]);
  });

  test.each([
    ['was seen from start to end', [span(job('a'), 0, 1)], [], true],
    ['spans a restart', [span(job('a'), 0)], [span(job('a'), 0, 3)], false],
    ['ended while the daemon was down', [span(job('a'), 0)], [], false],
    ['began while it was down', [], [span(job('a'), 2.5, 3, { wasStartMissed: true })], false],
  ])('a job that %s', (_, before, after, complete) => {
    const books = openBooks();
    books.book({ seconds: 2, workloads: before });
    books.restart();
    books.book({ seconds: 2, workloads: after });
    books.book();
    expect(books.finished).toMatchObject([{ complete }]);
  });
});

describe('facts', () => {
  test('a weaker source fills gaps, and never replaces a stronger one', () => {
    const controller = told('owner', { account: 'true', carbonBudgetGrams: undefined });
    const environment = told('environment', { account: 'claimed', carbonBudgetGrams: 1, name: 'n' });
    for (const merged of [mergeFacts(controller, environment), mergeFacts(environment, controller)])
      expect(merged).toMatchObject({ account: 'true', carbonBudgetGrams: undefined, name: 'n' });
  });

  test("the first reading of a job's environment stands, and its owner's last word does", () => {
    const again = (source) =>
      mergeFacts(told(source, { name: 'first' }), told(source, { name: 'last' })).name;
    expect(['environment', 'owner'].map(again)).toEqual(['first', 'last']);
  });

  test('a name that is corrected starts a new account, and the record has it for the whole job', () => {
    const books = openBooks();
    for (const [source, account, carbonBudgetGrams] of [
      ['environment', 'claimed', 9],
      ['owner', 'true', 2],
    ]) {
      books.details.set('a', told(source, { account, carbonBudgetGrams }));
      books.book({ workloads: [usage(job('a'), 1)] });
    }
    books.book();
    expect(books.accounts().slice(2)).toMatchObject([
      { labels: { account: 'claimed' }, carbonBudgetGrams: undefined },
      { labels: { account: 'true' }, carbonBudgetGrams: 2 },
    ]);
    expect(books.finished).toMatchObject([{ account: 'true', carbonBudgetGrams: 2, cpuSeconds: 2 }]);
  });

  test.each([
    ['is away', 'pending', true],
    ['is away after a host crash', 'pending', false],
    ['can tell only a part', told('inference', { owner: 'guess', carbonBudgetGrams: undefined }), true],
  ])('a budget and an owner outlast a restart while their source %s', (_, answer, keepsCounters) => {
    const books = openBooks();
    const facts = { pod: 'web', batchJob: 'j', ...told('owner', { owner: 'cron', carbonBudgetGrams: 2 }) };
    books.details.set(pod.key, facts);
    books.book({ workloads: [usage(pod, 1)] });
    books.restart({ keepsCounters });
    books.details.set(pod.key, answer).set('container/new', 'pending');
    books.book({ workloads: [usage(pod, 1), usage(container('new'), 1)] });
    const served = { carbonBudgetGrams: 2, labels: { owner: 'cron', job_id: 'j' } };
    expect(books.accounts().slice(2)).toMatchObject([served]);
    books.book({ seconds: 10, workloads: [usage(pod, 1), usage(container('new'), 1)] });
    expect(books.account('new')).toMatchObject(served);
  });
});
