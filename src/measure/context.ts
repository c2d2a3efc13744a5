import { systemClock } from '../base/clock.js';
import { silentLogger, type Logger } from '../base/log.js';
import { checkConfig } from '../config/check.js';
import { loadConfig, type LoadedConfig } from '../config/load.js';
import { flagOf } from '../config/settings.js';
import type { Context } from '../daemon/context.js';

const MAX_WARNINGS = 20;
const APPLIES =
  /^(carbon|facility|host|hardware|gpu|platform|power|node|config)\.|^monitor\.(interval|sampler)$/;

/** A context for work that ends in a report: what the daemon would log as a warning is gathered in `warnings`. */
export interface ReportingContext extends Context {
  warnings: Set<string>;
}

function gatheringLogger(warnings: Set<string>): Logger {
  const gather = (...args: unknown[]): void => {
    const message = args.find((arg) => typeof arg === 'string');
    if (message && warnings.size < MAX_WARNINGS) warnings.add(message);
  };
  return { ...silentLogger, warn: gather, error: gather };
}

/** Reads the daemon's settings. Throws an InputError for bad ones. */
export function reportingContext(
  flags: string[],
  environment: NodeJS.ProcessEnv,
): ReportingContext & Pick<LoadedConfig, 'origins'> {
  const loaded = loadConfig(flags, environment);
  checkConfig(loaded);
  const warnings = new Set(loaded.warnings);
  return { ...loaded, clock: systemClock, log: gatheringLogger(warnings), warnings };
}

/** The same for a measurement, which names no workloads, keeps no state and serves nothing. */
export function measuringContext(flags: string[], environment: NodeJS.ProcessEnv): ReportingContext {
  const { origins, ...context } = reportingContext(flags, environment);
  // The daemon's file and variables may be shared as they are; only a flag was meant for this measurement.
  for (const [key, origin] of origins) {
    if (!APPLIES.test(key) && origin.startsWith('--'))
      context.warnings.add(`${flagOf(key)} affects only the daemon.`);
  }
  return { ...context, config: { ...context.config, 'kube.enable': false } };
}
