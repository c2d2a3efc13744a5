import { expect, onTestFinished, test } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { fakeHost } from '../support/fake-host.js';
import { tempTree } from '../support/files.js';
import { addRapl, removeZone, runCounter } from '../support/sysfs.js';

/** Each counter of the CPU's energy, with the labels of its measured and its modelled part. */
const COUNTERS = [
  ['wattledger_node_joules_total', { component: 'cpu' }, { method: 'measured' }, { method: 'modelled' }],
  ['kepler_node_cpu_joules_total', { zone: 'package' }, { path: 'aggregated-package' }, { path: 'modelled' }],
  ['kepler_container_package_joules_total', {}, { source: 'measured' }, { source: 'modelled' }],
];

test('energy is served by how it was known when it was booked, before and after a sensor is lost', async () => {
  const host = fakeHost();
  const [cpu] = addRapl(host.roots.sysfs, { dram: false }).packages;
  const stopCounter = runCounter(cpu, 90);
  onTestFinished(stopCounter);
  const flags = {
    ...{ 'host.sysfs': host.roots.sysfs, 'host.procfs': host.roots.procfs, 'state.dir': tempTree() },
    ...{ 'metrics.compat': 'kepler,kepler-0.7', 'node.guest': false },
  };
  const partsOf = (scrape) =>
    COUNTERS.map(([name, labels, ...parts]) => parts.map((part) => scrape.sum(name, { ...labels, ...part })));
  const first = await startDaemon(flags);
  const before = await first.scrapeAfter(3);
  expect(
    partsOf(before)
      .map(([, modelled]) => modelled)
      .slice(0, 2),
  ).toEqual([0, 0]);
  await first.stop();
  stopCounter();
  removeZone(host.roots.sysfs, 'intel-rapl:0');

  const second = await startDaemon(flags);
  const [early, late] = [await second.scrapeAfter(1), await second.scrapeAfter(3)];
  const [[measured], [, modelled]] = [partsOf(early)[0], partsOf(late)[0]];
  expect(Math.min(measured, modelled)).toBeGreaterThan(0);
  expect(partsOf(late)).toEqual(COUNTERS.map(() => [expect.closeTo(measured), expect.closeTo(modelled)]));
  expect(late.fallenSince(before)).toEqual([]);
  expect(late.all('kepler_node_cpu_watts', { zone: 'package' })).toMatchObject([
    { labels: { path: 'modelled' } },
  ]);
});
