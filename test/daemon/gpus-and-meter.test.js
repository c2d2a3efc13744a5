import { expect, onTestFinished, test } from 'vitest';
import { Bookkeeper } from '../../src/daemon/bookkeeper.js';
import { loadConfig } from '../../src/config/load.js';
import { platformShare } from '../../src/inventory/platform-share.js';
import { selectFamilies } from '../../src/exporter/families/index.js';
import { OwnMetrics } from '../../src/exporter/own-metrics.js';
import { Scraper } from '../../src/exporter/scraper.js';
import { laggingWatts, POWER_PATH, rackServerTree, startBmc } from '../support/bmc.js';
import { fakeHost } from '../support/fake-host.js';
import { manualClock, recordingLogger } from '../support/fakes.js';
import { testNvml } from '../support/nvml/test-nvml.js';
import { until } from '../support/processes.js';
import { Scrape } from '../support/scrape.js';
import { addRapl } from '../support/sysfs.js';

const STEP_SECONDS = 10;

/** The daemon's own sampling on a clock that the test moves, so that minutes pass in moments. */
async function openNode(host, clock, flags) {
  const roots = { 'host.sysfs': host.roots.sysfs, 'host.procfs': host.roots.procfs, 'node.name': 'node-1' };
  const { config } = loadConfig(
    Object.entries({ ...roots, ...flags }).map(([name, value]) => `--${name}=${value}`),
    {},
  );
  const log = recordingLogger();
  const bookkeeper = await Bookkeeper.create({ config, log, clock });
  onTestFinished(() => bookkeeper.close());
  await bookkeeper.start(undefined);
  let view;
  const scraper = new Scraper({
    node: 'node-1',
    families: selectFamilies([]),
    registry: new OwnMetrics().registry,
    view: () => view,
  });
  async function sample() {
    await bookkeeper.bookInterval((latest) => (view = latest));
    return new Scrape(String(await scraper.body('text', false)));
  }
  return { log, sample };
}

const redfishFlags = (file) => ({
  'platform.redfish.enabled': true,
  'platform.redfish.config': file,
  'platform.redfish.interval': '100ms',
});

/** Two more requests mean that a reply from after this call has been taken in. */
function nextPoll(bmc) {
  const polls = () => bmc.requests.filter(({ path }) => path === POWER_PATH).length;
  const wanted = polls() + 2;
  return until('the BMC to be polled', () => polls() >= wanted);
}

test('with RAPL, two GPUs and a BMC that lags 60 s, the books balance and the total follows the BMC', async () => {
  const [host, clock] = [fakeHost('v2'), manualClock()];
  const {
    packages: [cpu],
    drams: [memory],
  } = addRapl(host.roots.sysfs);
  const nvml = testNvml({ cards: [{}, {}] });
  const wall = laggingWatts(60 + 10 + 50 + 50 + 90, 60, clock.monotonicSeconds);
  const bmc = await startBmc({ tree: rackServerTree(wall.read) });
  host.setProcess(4242, { place: '/system.slice/train.service' });
  const node = await openNode(host, clock, {
    ...redfishFlags(bmc.file()),
    'gpu.nvml-library': nvml.library,
    'node.guest': false,
  });

  let [scrape, bmcJoules, largestShortfall] = [undefined, 0, 0];
  for (let step = 0; step < 24; step++) {
    const isBusy = step >= 4 && step < 14;
    const [cpuWatts, gpuWatts] = isBusy ? [160, 400] : [60, 50];
    nvml.setCard(0, { watts: gpuWatts, processes: isBusy ? [{ pid: 4242, percent: 100 }] : [] });
    if (isBusy) host.run(4242, 4 * STEP_SECONDS);
    cpu.add(cpuWatts * STEP_SECONDS);
    memory.add(10 * STEP_SECONDS);
    nvml.advance(STEP_SECONDS);
    clock.advance(STEP_SECONDS);
    wall.set(cpuWatts + 10 + gpuWatts + 50 + 90);
    await nextPoll(bmc);

    const earlier = scrape;
    scrape = await node.sample();
    bmcJoules += wall.read() * STEP_SECONDS;
    largestShortfall = Math.max(largestShortfall, scrape.sum('wattledger_platform_shortfall_joules'));
    expect(scrape.sum('wattledger_platform_watts')).toBe(wall.read());
    expect(scrape.imbalance()).toBeLessThan(1e-9);
    expect(scrape.fallenSince(earlier ?? scrape)).toEqual([]);
  }

  expect(largestShortfall).toBeCloseTo(60 * (450 - 90), 0);
  expect(scrape.sum('wattledger_node_joules_total', { method: 'measured' })).toBeCloseTo(bmcJoules, 0);
  // They are there at zero, for the day that a sensor fails.
  const modelled = scrape.all('wattledger_node_joules_total', { method: 'modelled' });
  expect(modelled.map(({ value }) => value)).toEqual([0, 0, 0, 0]);
  const gpuJoules = (id, mode) =>
    scrape.sum('wattledger_workload_joules_total', { id, mode, component: 'gpu' });
  expect(gpuJoules('train.service', 'dynamic') + gpuJoules('train.service', 'static')).toBeCloseTo(
    400 * 100,
    0,
  );
  expect(Math.abs(gpuJoules('train.service', 'static') / (50 * 100) - 1)).toBeLessThan(0.05);
  expect(node.log.lines.join('\n')).not.toContain(bmc.password);
});

test.each([
  ['alone on its BMC books all of it', ['node-1'], false, 1],
  ['that shares a BMC with three others books a quarter', ['node-1', 'b', 'c', 'd'], false, 0.25],
])('with the BMC as its only sensor, a node %s', async (_, nodes, guest, share) => {
  const [host, clock] = [fakeHost('v2'), manualClock()];
  const bmc = await startBmc({ tree: rackServerTree(400) });
  const node = await openNode(host, clock, {
    ...redfishFlags(bmc.file(nodes)),
    'gpu.enabled': false,
    'node.guest': guest,
  });
  clock.advance(1);
  await nextPoll(bmc);
  const scrape = await node.sample();
  expect(scrape.sum('wattledger_platform_watts')).toBe(400);
  expect(scrape.sum('wattledger_workload_watts')).toBeCloseTo(400 * share);
});

test('a GPU process that cannot be seen goes to the system, with one hint', async () => {
  const [host, clock] = [fakeHost('v2'), manualClock()];
  const nvml = testNvml({ cards: [{ watts: 300, processes: [{ pid: 999_999, percent: 90 }] }] });
  const node = await openNode(host, clock, { 'gpu.nvml-library': nvml.library });
  let scrape;
  for (let step = 0; step < 3; step++) {
    nvml.advance(1);
    clock.advance(1);
    scrape = await node.sample();
  }
  expect(scrape.sum('wattledger_workload_joules_total', { kind: 'system', component: 'gpu' })).toBeCloseTo(
    900,
  );
  expect(node.log.lines.filter((line) => line.includes('hostPID'))).toHaveLength(1);
});

test.each([
  [{ nodeCount: 1 }, undefined, undefined],
  [{ nodeCount: 1, hostThreads: 80 }, undefined, 0.1],
  [{ nodeCount: 1, hostThreads: 8 }, undefined, undefined],
  [{ nodeCount: 20, hostThreads: 80 }, undefined, 0.05],
  [{ nodeCount: 2 }, undefined, 0.5],
  [{ nodeCount: 1 }, 0.3, 0.3],
])('a guest of 8 vCPUs behind %j, with platform.share %s, books %s', (reading, configured, share) => {
  expect(platformShare(reading, { guest: true, logicalCpus: 8 }, configured)).toBe(share);
});
