import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { LookupSource } from '../../../src/workloads/names/lookup-source.js';
import { manualClock } from '../../support/fakes.js';
import { eventually, job } from './support.js';

const JOB = job('slurm', '7');

/** A source that has begun to look up one job, by an inquiry that finds nothing unless `overrides` say otherwise. */
async function looking(overrides) {
  const clock = manualClock();
  const inquiry = { attempt: async () => false, facts: () => ({ user: 'ada' }), ...overrides };
  const source = new LookupSource(
    { source: 'test', subject: 'Jobs', remedies: {}, begin: () => inquiry },
    clock,
  );
  onTestFinished(() => source.close());
  expect(source.describe(JOB)).toBe('pending');
  await turn();
  const after = (seconds) => {
    clock.advance(seconds);
    return source.describe(JOB);
  };
  return { source, inquiry, after };
}

test('after 2 s without a sign of names, a workload no longer waits, and names that come later still count', async () => {
  const { source, inquiry, after } = await looking();
  expect(after(1.75)).toBe('pending');
  expect(after(0.25)).toBeUndefined();
  expect(source.describeSoFar(JOB)).toEqual({ user: 'ada' });
  inquiry.attempt = async () => true;
  await eventually(() => expect(source.describe(JOB)).toEqual({ user: 'ada' }));
});

test('one whose names are on their way keeps waiting', async () => {
  const { after } = await looking({ isPromising: () => true });
  expect(after(10)).toBe('pending');
});

test('one whose first attempt is still under way keeps waiting', async () => {
  const { after } = await looking({ attempt: () => new Promise(() => {}) });
  expect(after(10)).toBe('pending');
});

test('one whose look-up fails no longer waits, and the source says why', async () => {
  const { source, after } = await looking({ attempt: () => Promise.reject(new Error('no answer')) });
  expect(after(2)).toBeUndefined();
  expect(source.status()).toMatchObject({ state: 'failing', detail: expect.stringContaining('no answer') });
});
