import { systemClock } from '../base/clock.js';
import { errorMessage } from '../base/errors.js';
import { checkConfig } from '../config/check.js';
import { loadConfig } from '../config/load.js';
import { startDaemon } from '../daemon/daemon.js';
import { createLogger } from '../daemon/logger.js';

/** Well inside the 10 s that Docker waits, and the 30 s of Kubernetes. */
const STOP_LIMIT_MILLISECONDS = 8000;

/** Runs the daemon until SIGTERM or SIGINT. */
export async function serveCommand(args: string[]): Promise<number> {
  const loaded = loadConfig(args, process.env);
  checkConfig(loaded);
  const { config, warnings } = loaded;
  const log = createLogger(config['log.level'], config['log.format']);
  for (const warning of warnings) log.warn(warning);

  // Listening from here on, so that a signal during the start also ends in a clean stop.
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  process.on('SIGHUP', () =>
    log.info('SIGHUP is ignored: settings are read at the start. Restart to apply new ones.'),
  );
  // One source's stray promise is no reason to stop keeping the books.
  process.on('unhandledRejection', (error) =>
    log.error({ err: error }, `Unexpected error: ${errorMessage(error)}`),
  );

  const daemon = await startDaemon({ config, log, clock: systemClock });
  log.info(`Stopping on ${await signalled}.`);
  await Promise.race([daemon.stop(), new Promise((resolve) => setTimeout(resolve, STOP_LIMIT_MILLISECONDS))]);
  return 0;
}
