import { describe, onTestFinished } from 'vitest';
import { loadAddon } from '../../src/base/addon.js';
import { systemClock } from '../../src/base/clock.js';
import { WorkloadMonitor } from '../../src/workloads/monitor.js';
import { recordingLogger } from '../support/fakes.js';

export const { addon } = loadAddon();

/** Runs one suite against both samplers. */
export function describeSamplers(title, suite) {
  describe(`${title} (typescript)`, () => suite('typescript'));
  if (addon || process.env.WATTLEDGER_TEST_ALL) describe(`${title} (native)`, () => suite('native'));
  else describe(`${title} (native)`, (test) => test.skip('skipped: needs the addon to be built'));
}

/** A monitor that has not started, closed when the current test ends. */
export function makeMonitor(roots, sampler, options = {}) {
  const monitor = new WorkloadMonitor({
    roots: { sysfs: '/sys', procfs: '/proc', ...roots },
    ...{ sampler, processes: true, log: recordingLogger(), clock: systemClock, ...options },
  });
  onTestFinished(() => monitor.close());
  return monitor;
}

/** A monitor that has taken its baselines. */
export function startMonitor(roots, sampler, options) {
  const monitor = makeMonitor(roots, sampler, options);
  monitor.start();
  monitor.sample();
  return monitor;
}

/** CPU seconds by workload, to the microsecond, for the runs that used any. */
export function charges({ runs }) {
  const rounded = runs.map(({ run, cpuSeconds }) => [run.workloadKey, Number(cpuSeconds.toFixed(6))]);
  return Object.fromEntries(rounded.filter(([, seconds]) => seconds !== 0));
}

export const keysOf = ({ runs }) => runs.map(({ run }) => run.workloadKey).sort();

export const totalSeconds = ({ runs }) => runs.reduce((sum, { cpuSeconds }) => sum + cpuSeconds, 0);

/** The sample's processes, each with its workload's key in place of its run's. */
export const processesOf = ({ runs, processes }) =>
  processes.map(({ runKey, ...process }) => ({
    ...process,
    workloadKey: runs.find(({ run }) => run.key === runKey).run.workloadKey,
  }));

/** What a daemon would save now, for the `start` of the next one. */
export function savedBy(monitor, clock = systemClock) {
  const takenAt = { monotonicSeconds: clock.monotonicSeconds(), unixSeconds: clock.unixSeconds() };
  return { checkpoint: JSON.parse(JSON.stringify(monitor.checkpoint())), takenAt, recoversUse: true };
}
