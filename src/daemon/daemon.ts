import { errorMessage } from '../base/errors.js';
import { packageVersion } from '../base/package-root.js';
import { createApp } from '../exporter/app.js';
import type { NodeView } from '../exporter/node-view.js';
import { OwnMetrics } from '../exporter/own-metrics.js';
import { Scraper } from '../exporter/scraper.js';
import { listen } from '../exporter/server.js';
import { PowerHistory } from '../exporter/status/history.js';
import { loadWebConfig } from '../exporter/web/web-config.js';
import { Bookkeeper } from './bookkeeper.js';
import { nodeName, type Context } from './context.js';
import { metricFamilies } from './metric-families.js';
import { SamplingLoop } from './sampling-loop.js';
import { openStateStore } from './state.js';
import { StatusLog } from '../base/status-log.js';

export interface Daemon {
  /** Books the last interval, saves it and lets go of everything. */
  stop(): Promise<void>;
}

/** Resolves once the daemon is serving. Throws an InputError for what the operator has to correct. */
export async function startDaemon(context: Context): Promise<Daemon> {
  const { config, log, clock } = context;
  const statusLog = new StatusLog(log);
  const node = nodeName(config);
  const webConfig = await loadWebConfig(config['web.configFile'], log);
  const bookkeeper = await Bookkeeper.create(context);
  const own = new OwnMetrics();
  const history = new PowerHistory();
  let latest: NodeView | undefined;
  let lastError: string | undefined;
  const view = (): NodeView | undefined => {
    bookkeeper.save();
    return latest;
  };
  const scraper = new Scraper({ node, families: await metricFamilies(config), registry: own.registry, view });

  function publish(view: NodeView): void {
    statusLog.report(view.statuses);
    if (!latest) logMethods(context, view);
    history.add(view);
    latest = view;
  }

  async function sample(): Promise<void> {
    const startSeconds = clock.monotonicSeconds();
    try {
      await bookkeeper.bookInterval(publish);
      own.samples.inc();
      lastError = undefined;
    } catch (error) {
      own.sampleErrors.inc();
      if (errorMessage(error) !== lastError)
        log.error({ err: error }, `A sample failed: ${errorMessage(error)}`);
      lastError = errorMessage(error);
    }
    own.sampleSeconds.inc(clock.monotonicSeconds() - startSeconds);
    // A failure here shows again, to the scraper, when it comes.
    await scraper.prepare(startSeconds, config['monitor.interval']).catch(() => undefined);
  }

  const store = config['state.enabled'] ? await openStateStore(context) : undefined;
  const app = createApp({
    node,
    history,
    scraper,
    view,
    bookedToMonotonicSeconds: () => latest?.interval.endMonotonicSeconds,
    estimate: () => bookkeeper.sensors.hardware.estimate,
    store,
    webConfig,
    intervalSeconds: config['monitor.interval'],
    clock,
    log,
  });
  const server = await listen(app, config['web.listenAddress'], webConfig).catch(async (error: unknown) => {
    await store?.close();
    throw error;
  });
  log.info(`wattledger ${packageVersion()} on node ${node} is listening on ${server.url}`);

  await bookkeeper.start(store);
  const { implementation, fallbackReason } = bookkeeper.monitor;
  if (implementation === 'native') log.info('Sampling through the native addon.');
  else
    log[fallbackReason ? 'warn' : 'info'](
      `Sampling through TypeScript${fallbackReason ? `: ${fallbackReason}` : ''}.`,
    );
  const loop = new SamplingLoop(clock, config['monitor.interval'], sample);
  loop.start();

  return {
    async stop() {
      await loop.stop();
      await sample();
      bookkeeper.save();
      await server.close();
      // The books first: saying goodbye to a BMC can take longer than the service manager waits.
      await store?.close();
      await bookkeeper.close();
    },
  };
}

function logMethods({ log }: Context, { row }: NodeView): void {
  if (row.joules('measured') > 0) return;
  log.info('No sensor is reading, so energy comes from the power model and is labelled method="modelled".');
}
