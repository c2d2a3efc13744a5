import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { SamplingLoop } from '../../src/daemon/sampling-loop.js';
import { fakeHost } from '../support/fake-host.js';
import { manualClock, recordingLogger } from '../support/fakes.js';
import { tempTree } from '../support/files.js';
import { until } from '../support/processes.js';
import { Scrape } from '../support/scrape.js';

/** A daemon in this process, whose date can be stepped while its monotonic clock runs on. */
async function start() {
  const host = fakeHost('v2');
  const clock = {
    stepSeconds: 0,
    monotonicSeconds: () => performance.now() / 1000,
    unixSeconds: () => Date.now() / 1000 + clock.stepSeconds,
  };
  const flags = {
    'web.listen-address': '127.0.0.1:0',
    'monitor.interval': '100ms',
    'host.sysfs': host.roots.sysfs,
    'host.procfs': host.roots.procfs,
    'state.dir': tempTree(),
    'gpu.enabled': false,
  };
  const { config } = loadConfig(
    Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    {},
  );
  const log = recordingLogger();
  const daemon = await startDaemon({ config, log, clock });
  onTestFinished(() => daemon.stop());
  const [url] = /http:\S+/.exec(log.lines.find((line) => line.includes('listening')));
  const scrape = async () => new Scrape(await (await fetch(`${url}/metrics`)).text());
  async function scrapeLater() {
    const wanted = (await scrape()).sum('wattledger_samples_total') + 2;
    return until('two samples', () =>
      scrape().then((each) => each.sum('wattledger_samples_total') >= wanted && each),
    );
  }
  return { host, clock, url, scrapeLater };
}

test('a step of the date, as after a suspend, books nothing and retires nothing', async () => {
  const { host, clock, scrapeLater } = await start();
  const startMs = performance.now();
  host.use('/system.slice/a.service', 0.1);
  let earlier = await scrapeLater();
  host.remove('/system.slice/a.service');
  for (const stepSeconds of [86_400 * 30, -86_400 * 365]) {
    clock.stepSeconds = stepSeconds;
    const scrape = await scrapeLater();
    expect(scrape.fallenSince(earlier)).toEqual([]);
    expect(scrape.sum('wattledger_workload_cpu_seconds_total', { id: 'a.service' })).toBeCloseTo(0.1);
    expect(
      scrape.sum('wattledger_node_joules_total') / ((performance.now() - startMs) / 1000 + 1),
    ).toBeLessThan(2000);
    expect(scrape.sum('wattledger_sample_errors_total')).toBe(0);
    earlier = scrape;
  }
});

test('the books balance as CPUs go offline and come back', async () => {
  const { host, scrapeLater } = await start();
  for (const cpus of [1, 64, 2]) {
    host.setNode({ cpus });
    host.use('/system.slice/a.service', 0.1);
    expect((await scrapeLater()).imbalance()).toBeLessThan(1e-9);
  }
});

test('connections beyond the limit are closed at once, and it serves again when they go', async () => {
  const { url } = await start();
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  for (let count = 0; count < 300; count++) {
    sockets.push(
      connect(new URL(url).port, '127.0.0.1')
        .on('error', () => undefined)
        .resume(),
    );
    await once(sockets.at(-1), 'connect');
  }
  await until(
    'the extra ones to be closed',
    () => sockets.filter(({ destroyed }) => destroyed).length >= 300 - 256,
    8,
  );
  for (const socket of sockets) socket.destroy();
  await until('a probe to pass', async () => (await fetch(`${url}/probe/livez`)).ok);
  expect((await fetch(`${url}/metrics`, { headers: { padding: 'x'.repeat(20_000) } })).status).toBe(431);
});

test('after a stall the loop takes one sample, not all that it missed', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const clock = manualClock();
  const step = vi.fn(() => Promise.resolve());
  const loop = new SamplingLoop(clock, 5, step);
  loop.start();
  clock.advance(600);
  await vi.advanceTimersByTimeAsync(2000);
  expect(step).toHaveBeenCalledTimes(1);
  await loop.stop();
});
