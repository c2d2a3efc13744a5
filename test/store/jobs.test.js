import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { csvRow } from '../../src/base/csv.js';
import { InputError } from '../../src/base/errors.js';
import { matchesJob, parseJobFilter } from '../../src/store/job-filter.js';
import { formatJobs } from '../../src/store/job-formats.js';
import { tempTree } from '../support/files.js';
import { job } from './job.js';
import { asIfKilled, bundle, open } from './support.js';

const NOW = 1_800_000_000;

describe('filters', () => {
  test.each([
    ['24h', NOW - 86_400],
    ['1w2d', NOW - 9 * 86_400],
    ['1.5h', NOW - 5400],
    ['2027-01-15', NOW - 8 * 3600],
    ['2027-01-15 08:00', NOW],
    ['2027-01-15T08:00:00.5Z', NOW + 0.5],
    ['2027-01-15T10:00:00+02:00', NOW],
    ['2027-01-15T10:00:00 02:00', NOW],
    ['2027-01-15T02:30-0530', NOW],
    ['1800000000', NOW],
  ])('since %s', (since, expected) => {
    expect(parseJobFilter({ since }, NOW).sinceUnixSeconds).toBe(expected);
  });

  test.each([
    ...['2027-02-30', '2027-13-01', '01/02/2027', '7', '-7d', '5ms'].map((since) => [
      { since },
      /not a time/,
    ]),
    ...['0', '1.5', '10001'].map((limit) => [{ limit }, /from 1 to 10000/]),
    [{ since: '1d', until: '2d' }, /not before/],
    [{ user: ['a', 'b'] }, /once/],
    [{ namspace: 'a' }, /Did you mean namespace/],
  ])('refuses %j', (values, message) => {
    expect(() => parseJobFilter(values, NOW)).toThrow(InputError);
    expect(() => parseJobFilter(values, NOW)).toThrow(message);
  });

  test('a job that ends on a boundary belongs to the later period alone', () => {
    const matches = (values) => matchesJob(job(0, { namespace: 'ml' }), parseJobFilter(values, NOW));
    expect([matches({ until: '0s' }), matches({ since: '0s' })]).toEqual([false, true]);
    expect(['ml', 'web', ''].map((namespace) => matches({ namespace }))).toEqual([true, false, true]);
  });
});

describe('formats', () => {
  test('CSV quotes text and disarms formulas, but not numbers', () => {
    expect(csvRow(['=1+1', ' @x', '-2', -2, 'a,"b"', 'a;=1', 'a\nb', undefined, NaN, 'é'])).toBe(
      `'=1+1,' @x,'-2,-2,"a,""b""","a;'=1","a\nb",,,é\r\n`,
    );
  });

  test('CSV has every figure under its own heading', () => {
    const [names, cells] = formatJobs([job(0)], 'csv')
      .split('\r\n')
      .map((line) => line.split(','));
    expect(Object.fromEntries(names.map((name, index) => [name, cells[index]]))).toMatchObject({
      end: '2027-01-15T08:00:00.000Z',
      namespace: '',
      joules: '36000',
      gpu_joules: '10800',
      method: 'mixed',
      operational_grams: '4',
      embodied_grams_min: '0.5',
    });
  });

  test('each says whether a record is complete, and nothing of an older one', () => {
    const jobs = [true, false, undefined].map((complete) => job(0, { complete }));
    const lines = (format) => formatJobs(jobs, format).trim().split(/\r?\n/);
    const column = lines('csv')[0].split(',').indexOf('complete');
    expect(lines('csv').map((line) => line.split(',')[column])).toEqual(['complete', 'true', 'false', '']);
    expect(lines('table').map((line) => line.split(' ').at(-1))).toEqual(['COMPLETE', 'yes', 'no', '-']);
    expect(JSON.parse(formatJobs(jobs, 'json')).jobs.map((each) => each.complete)).toEqual([
      true,
      false,
      undefined,
    ]);
  });

  test('the table sends no control character to the terminal', () => {
    const [, row, end] = formatJobs([job(0, { name: 'a\x1b[2J\n\u202e\x9bb' })], 'table').split('\n');
    const cells = [
      '2027-01-15 08:00:00',
      'job',
      '1000',
      'a�[2J���b',
      'ada',
      'mixed',
      '600',
      '1200',
      '10',
      '5',
    ];
    expect([row.split(/ {2,}/), end]).toEqual([[...cells, '3.5 to 7', '-'], '']);
  });
});

test('wattledger jobs reads the folder beside a daemon, or after its kill', async () => {
  const script = bundle('jobs-main.js');
  const run = (args, env = {}) => spawnSync(process.execPath, [script, ...args], { env, encoding: 'utf8' });
  const ids = (args, env) => JSON.parse(run(['--format=json', ...args], env).stdout).jobs.map(({ id }) => id);
  const dir = tempTree();
  (await open(dir)).store.commit({}, [job(1), job(2, { user: 'bob' }), job(3)]);

  expect(ids(['--state.dir', dir, '--user', 'ada'], { WATTLEDGER_STATE_DIR: '/none' })).toEqual([
    '1001',
    '1003',
  ]);
  expect(ids(['--limit=1'], { WATTLEDGER_STATE_DIR: dir })).toEqual(['1003']);
  const config = join(tempTree({ 'c.yaml': `state:\n  dir: ${dir}\n` }), 'c.yaml');
  expect(ids(['--config.file', config, '--until', '2027-01-15T08:02'])).toEqual(['1001']);
  expect(ids(['--state.dir', asIfKilled(dir, { 'jobs-000000000001.jsonl': '' })])).toHaveLength(3);

  const damaged = run(['--state.dir', asIfKilled(dir, { 'jobs-000000000009.jsonl': 'rubbish\n' })]);
  expect(damaged).toMatchObject({ status: 1, stderr: expect.stringContaining('1 damaged line') });
  expect(damaged.stdout).toContain('1003');
  expect(run(['--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('--since') });
  expect(run(['--usr', 'x']).stderr).toContain('Did you mean --user?');
  expect(run(['--format', 'xml']).stderr).toContain('table, json or csv');
  expect(run(['--state.dir', join(dir, 'none')]).stderr).toContain('no such folder');
});
