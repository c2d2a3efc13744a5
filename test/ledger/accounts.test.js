import { describe, expect, test } from 'vitest';
import { GPU_MODEL, measured, openBooks, usage, workload } from '../support/books.js';

const web = workload('container', 'c1', { podUid: 'p1' });
const NAMES = { namespace: 'shop', pod: 'web-0', container: 'web' };
const repeat = (count, step) => Array.from({ length: count }, step);
const joulesOf = (record) => Object.values(record.joules).reduce((sum, joules) => sum + joules);

describe('names', () => {
  test('an account is booked at once, and published whole when its names arrive', () => {
    const [books, control] = [openBooks(), openBooks()];
    books.details.set(web.key, 'pending');
    for (const each of [books, control]) repeat(3, () => each.book({ workloads: [usage(web, 1)] }));
    expect(books.account('c1')).toBeUndefined();

    books.details.set(web.key, NAMES);
    for (const each of [books, control]) each.book({ workloads: [usage(web, 1)] });
    expect(books.account('c1').labels).toEqual({
      kind: 'container',
      id: 'c1',
      name: 'web',
      pod_uid: 'p1',
      ...NAMES,
    });
    expect(books.account('c1').totals.values).toEqual(control.account('c1').totals.values);
    expect(books.ledger.accounts.node.allJoules()).toBeCloseTo(control.ledger.accounts.node.allJoules());
  });

  test('after the grace it is published by id, and late names start a new account', () => {
    const books = openBooks();
    books.details.set(web.key, 'pending');
    repeat(11, () => books.book({ workloads: [usage(web, 1)] }));
    const nameless = books.account('c1');
    const joules = nameless.totals.allJoules();
    books.details.set(web.key, NAMES);
    books.book({ workloads: [usage(web, 1)] });
    expect(nameless.labels.pod).toBeUndefined();
    expect(nameless.totals.allJoules()).toBe(joules);
    expect(books.accounts().filter(({ labels }) => labels.pod === 'web-0')).toHaveLength(1);
  });

  test('what is known so far already reserves, and names the account when the grace runs out', () => {
    const books = openBooks();
    books.details.set(web.key, 'pending');
    books.partialDetails = { pod: 'web-0', reservation: { cpus: 5 } };
    repeat(11, () => books.book({ workloads: [usage(web, 0)] }));
    expect(books.account('c1').labels.pod).toBe('web-0');
    expect(books.account('c1').totals.componentJoules('cpu')).toBeCloseTo(11 * 20);
  });

  test('labels stay as served when the details change, while the budget follows', () => {
    const books = openBooks();
    books.details.set(web.key, { ...NAMES, batchJob: 'train' });
    books.book({ workloads: [usage(web, 1)] });
    books.details.set(web.key, { ...NAMES, extraLabels: { label_team: 'x' }, carbonBudgetGrams: 5 });
    books.book({ workloads: [usage(web, 1)] });
    expect(books.account('c1')).toMatchObject({ carbonBudgetGrams: 5, labels: { job_id: 'train' } });
    expect(books.account('c1').labels.label_team).toBeUndefined();
  });

  test('late names wait for room, and a late budget brings a job id', () => {
    const books = openBooks({ maxAccounts: 2 });
    const other = usage(workload('service', 's'), 1);
    books.book({ workloads: [usage(web, 1), other] });
    books.details.set(web.key, NAMES);
    repeat(35, () => books.book({ workloads: [usage(web, 1)] }));
    expect(books.accounts().at(-1).labels.pod).toBe('web-0');
    books.details.set(web.key, { ...NAMES, carbonBudgetGrams: 5 });
    repeat(35, () => books.book({ workloads: [usage(web, 1)] }));
    expect(books.accounts().at(-1)).toMatchObject({ carbonBudgetGrams: 5, labels: { job_id: 'web-0' } });
  });

  test('a workload that ends before its names arrive still gets them', () => {
    const books = openBooks();
    books.details.set(web.key, 'pending');
    books.book({ workloads: [usage(web, 1)] });
    books.book();
    expect(books.finished).toEqual([]);
    books.details.set(web.key, NAMES);
    books.book();
    expect(books.account('c1').labels.pod).toBe('web-0');
    expect(books.finished).toMatchObject([
      { kind: 'pod', id: 'p1', name: 'web-0', namespace: 'shop', cpuSeconds: 1 },
    ]);
    expect(books.forgotten).toEqual([web.key]);
  });

  test('two cgroups that resolve to the same labels share one account', () => {
    const books = openBooks();
    const runs = ['sAAAA', 'sBBBB'].map((id) => workload('job', id, { scheduler: 'slurm' }));
    for (const run of runs) books.details.set(run.key, { id: '42', name: 'requeued' });
    for (const run of runs) books.book({ workloads: [usage(run, 1)] });
    expect(books.accounts().filter(({ labels }) => labels.kind === 'job')).toHaveLength(1);
  });
});

describe('ending', () => {
  test('an ended account stays for the retention, then moves to retired', () => {
    const books = openBooks();
    books.book({ workloads: [usage(web, 1)] });
    const joules = books.account('c1').totals.allJoules();
    repeat(30, () => books.book());
    expect(books.account('c1').latest.allJoules()).toBe(0);
    expect(books.ledger.accounts.retired.allJoules()).toBe(0);
    books.book();
    expect(books.account('c1')).toBeUndefined();
    expect(books.ledger.accounts.retired.allJoules()).toBe(joules);
  });

  test('past the cap, workloads share the overflow account, and a job there keeps its record', () => {
    const books = openBooks({ maxAccounts: 1 });
    const job = workload('job', '7', { scheduler: 'slurm' });
    books.book({ workloads: [usage(web, 1), usage(job, 2)] });
    books.book({ workloads: [usage(web, 1)] });
    expect(books.accounts().map(({ labels }) => labels.id)).toEqual(['system', 'idle', 'overflow', 'c1']);
    expect(joulesOf(books.finished[0])).toBeCloseTo(books.account('overflow').totals.allJoules());
  });

  test("a pod's one record includes containers whose accounts were retired long before", () => {
    const books = openBooks();
    const [pod, restarted] = [workload('pod', 'p1'), workload('container', 'c2', { podUid: 'p1' })];
    books.book({ cpu: measured(100), workloads: [usage(pod, 0.5), usage(web, 1)] });
    repeat(40, () => books.book({ workloads: [usage(pod, 0), usage(restarted, 1)] }));
    repeat(40, () => books.book());
    expect(books.finished).toMatchObject([{ sequence: 1, id: 'p1', cpuSeconds: 41.5, method: 'mixed' }]);
    const [record] = books.finished;
    expect(joulesOf(record)).toBeCloseTo(books.ledger.accounts.retired.allJoules());
    expect(record.endUnixSeconds - record.startUnixSeconds).toBe(41);
    expect(record.carbonGrams.embodied.min).toBeLessThan(record.carbonGrams.embodied.value);
  });
});

describe('processes', () => {
  const process = (pid, cpuSeconds) => ({
    pid,
    startTicks: 1,
    comm: `p${pid}`,
    runKey: web.key,
    cpuSeconds,
  });
  const joulesByPid = (books) =>
    Object.fromEntries(
      [...books.ledger.processes.entries()].map(({ pid, joules }) => [pid, joulesOf({ joules })]),
    );

  test('get their part of the account, and leave the part of those that were not seen', () => {
    const books = openBooks();
    books.book({ workloads: [usage(web, 4)], processes: [process(1, 2), process(2, 1), process(3, 0)] });
    const dynamicJoules = books.account('c1').totals.joules('dynamic');
    expect(joulesByPid(books)).toEqual({
      1: expect.closeTo(dynamicJoules / 2),
      2: expect.closeTo(dynamicJoules / 4),
    });
  });

  test('never get more than their account, GPU energy included', () => {
    const books = openBooks();
    const gpus = [
      {
        id: 'G',
        model: GPU_MODEL,
        joules: 300,
        users: [{ pid: 2, runKey: web.key, weight: 1, heldShare: 1 }],
      },
    ];
    books.book({ gpus, workloads: [usage(web, 1)], processes: [process(1, 0.7), process(2, 0.7)] });
    const joules = joulesByPid(books);
    expect(joules[1] + joules[2]).toBeCloseTo(books.account('c1').totals.joules('dynamic'));
    expect(joules[2] - joules[1]).toBeGreaterThan(250);
  });

  test('are capped, the largest kept, and dropped once they have exited', () => {
    const books = openBooks({ maxProcesses: 2 });
    books.book({
      workloads: [usage(web, 1)],
      processes: [process(1, 0.1), process(2, 0.5), process(3, 0.2)],
    });
    books.book({ workloads: [usage(web, 5)], processes: [process(4, 5)] });
    expect(Object.keys(joulesByPid(books))).toEqual(['2', '4']);
    books.running.add(2);
    repeat(32, () => books.book({ workloads: [usage(web, 0)] }));
    expect(Object.keys(joulesByPid(books))).toEqual(['2']);
  });
});
