import { pino } from 'pino';
import type { Logger } from '../base/log.js';
import type { Config } from '../config/settings.js';

/** Logs to standard error, which leaves standard output to the commands. */
export function createLogger(level: Config['log.level'], format: Config['log.format']): Logger {
  // A log reader that has gone away must not take the daemon with it.
  process.stderr.on('error', () => undefined);
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => void process.stderr.write(format === 'json' ? line : asText(line)) },
  );
}

function asText(jsonLine: string): string {
  const { time, level, msg = '', ...fields } = JSON.parse(jsonLine) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const line = `${String(time)} ${String(level).toUpperCase().padEnd(5)} ${String(msg)}${pairs.join('')}`;
  // Messages can quote a workload's name, which must not start a line of its own or steer the terminal.
  return `${line.replace(/\p{Cc}/gu, ' ')}\n`;
}
