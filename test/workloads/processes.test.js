import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Procfs } from '../../src/workloads/processes/procfs.js';
import { containerId, fakeHost, podPath, podUid } from '../support/cgroups.js';
import { writeTree } from '../support/files.js';
import { charges, describeSamplers, makeMonitor, processesOf, startMonitor } from './harness.js';

const WEB = 'system.slice/web.service';
const MIB = 2 ** 20;

const byPid = ({ processes }) =>
  Object.fromEntries(processes.map(({ pid, cpuSeconds }) => [pid, Number(cpuSeconds.toFixed(6))]));
const memoryOf = ({ runs }) =>
  Object.fromEntries(runs.map(({ run, memoryBytes }) => [run.kind, memoryBytes / MIB]));

/** A service with two old processes, 10 and 11. */
function webHost(sampler, options) {
  const host = fakeHost();
  for (const pid of [10, 11]) host.setProcess(pid, { place: WEB, startTicks: 5, ticks: 7000 });
  return { host, monitor: startMonitor(host.roots, sampler, options) };
}

describeSamplers('the process breakdown', (sampler) => {
  test('lists only those that ran, also when one wakes beside a busy one', () => {
    const { host, monitor } = webHost(sampler);
    host.run(10, 1);
    expect(processesOf(monitor.sample())).toEqual([
      { pid: 10, startTicks: 5, comm: 'work', workloadKey: 'service/web.service', cpuSeconds: 1 },
    ]);
    host.run(10, 1);
    host.run(11, 0.5);
    expect(byPid(monitor.sample())).toEqual({ 10: 1, 11: 0.5 });
    expect(monitor.sample().processes).toEqual([]);
  });

  test('a reused PID is a new process', () => {
    const { host, monitor } = webHost(sampler);
    host.run(10, 1);
    monitor.sample();
    host.exit(10);
    host.setProcess(10, { place: WEB, comm: 'next', startTicks: 100_001 });
    host.run(10, 0.25);
    host.run(11, 2);
    const sample = monitor.sample();
    expect(byPid(sample)).toEqual({ 10: 0.25, 11: 2 });
    expect(sample.processes.find(({ pid }) => pid === 10)).toMatchObject({
      comm: 'next',
      startTicks: 100_001,
    });
    expect([monitor.isRunning(10, 5), monitor.isRunning(10, 100_001), monitor.isRunning(99, 5)]).toEqual([
      false,
      true,
      false,
    ]);
  });

  test('an old process seen for the first time does not bring its past', () => {
    const { host, monitor } = webHost(sampler);
    host.setProcess(12, { place: WEB, startTicks: 5, ticks: 9000 });
    host.run(10, 1);
    expect(byPid(monitor.sample())).toEqual({ 10: 1 });
    host.run(12, 2);
    expect(byPid(monitor.sample())).toEqual({ 12: 2 });
  });

  test('a process that moves is followed', () => {
    const { host, monitor } = webHost(sampler);
    host.run(10, 1);
    monitor.sample();
    host.setProcess(10, { place: 'other.service' });
    host.run(10, 2);
    expect(processesOf(monitor.sample())).toMatchObject([
      { pid: 10, workloadKey: 'service/other.service', cpuSeconds: 2 },
    ]);
  });

  test.each([[undefined], [''], ['10 (cut'], ['10 (cut) S 1 2']])(
    'a stat file that reads as %j changes nothing else',
    (text) => {
      const { host, monitor } = webHost(sampler);
      host.run(10, 1);
      host.run(11, 2);
      if (text === undefined) rmSync(join(host.roots.procfs, '10'), { recursive: true });
      else writeTree(host.roots.procfs, { '10/stat': text });
      const sample = monitor.sample();
      expect(byPid(sample)).toEqual({ 11: 2 });
      expect(charges(sample)).toEqual({ 'service/web.service': 3 });
    },
  );

  test.each([
    ['a) S 1 (b', 'a) S 1 (b'],
    ['"q"\n\\', '"q"\n\\'],
    ['', ''],
    [Buffer.from([0x78, 0xff, 0xe2, 0x82]), 'x\uFFFD\uFFFD'],
  ])('the name %j is only a name', (comm, expected) => {
    const { host, monitor } = webHost(sampler);
    host.setProcess(10, { comm });
    host.run(10, 1);
    expect(monitor.sample().processes).toMatchObject([{ pid: 10, comm: expected, cpuSeconds: 1 }]);
  });

  test('works from /proc alone where there is no cgroup.procs', () => {
    const { host, monitor } = webHost(sampler);
    host.run(11, 1);
    rmSync(join(host.roots.cgroupfs, WEB, 'cgroup.procs'));
    expect(byPid(monitor.sample())).toEqual({ 11: 1 });
    expect(monitor.pidsOf(monitor.runOfPid(10).key)).toEqual([10, 11]);
  });

  test('can be turned off, and idle processes are still found', () => {
    const { host, monitor } = webHost(sampler, { processes: false });
    host.run(10, 1);
    expect(monitor.sample().processes).toEqual([]);
    expect(monitor.runOfPid(11).workloadKey).toBe('service/web.service');
    expect(monitor.runOfPid(99)).toBeUndefined();
  });

  test('a workload is announced when it exists, and when it has a process, whatever the listener does', async () => {
    const host = fakeHost();
    const seen = [];
    const monitor = startMonitor(host.roots, sampler, {
      onAppear({ key }) {
        seen.push(monitor.pidsOf(key));
        throw new Error('a broken listener');
      },
    });
    host.use(WEB, 0);
    await vi.waitFor(() => expect(seen).toEqual([[]]), 20_000);
    host.setProcess(10, { place: WEB });
    await vi.waitFor(() => expect(seen).toEqual([[], [10]]), 20_000);
    host.setProcess(11, { place: WEB });
    monitor.sample();
    expect(seen).toHaveLength(2);
  });
});

describeSamplers('memory', (sampler) => {
  test.each(['v2', 'v1', 'hybrid'])(
    'on %s is a parent less its children, or resident size without a controller',
    (layout) => {
      const host = fakeHost(layout, { memoryBytes: 8000 * MIB, usedBytes: 1000 * MIB });
      const [pod, container] = [podPath(podUid('a')), podPath(podUid('a'), containerId('a'))];
      host.use(container, 0);
      host.setMemory(pod, 110 * MIB);
      host.setMemory(container, 100 * MIB);
      const pagesPerMib = MIB / new Procfs('/proc').pageBytes;
      for (const pid of [10, 11]) host.setProcess(pid, { place: WEB, pages: 20 * pagesPerMib });
      const monitor = makeMonitor(host.roots, sampler, { processes: false });
      const first = monitor.sample();
      expect(first.memoryTotalBytes).toBe(8000 * MIB);
      expect(memoryOf(first)).toEqual({ container: 100, pod: 10, service: 40, system: 850 });

      host.setMemory(container, 2000 * MIB);
      host.use(container, 1);
      host.exit(11);
      host.run(10, 1);
      expect(memoryOf(monitor.sample())).toEqual({ container: 2000, pod: 0, service: 20, system: 0 });
    },
  );
});
