import { InputError } from '../base/errors.js';
import { reportingContext } from '../measure/context.js';
import { examine } from './doctor/examine.js';
import { formatDiagnosis } from './doctor/text.js';
import { oneOf, parseOptions, seeHelp } from './options.js';
import { print } from './print.js';
import { splitArguments } from './setting-flags.js';

const EXIT_TROUBLE = 2;

const HELP = `Usage: wattledger doctor [--format text|json] [the daemon's flags]

Shows the detected hardware, reads each sensor, and says for each source whether it works, what was
tried and how to mend it. Run it as the daemon's user, with the daemon's flags, variables or
--config.file (see "wattledger --help"). It changes nothing, and a daemon may be running.

The exit code is 0 if no source is denied or failing, 2 if one is, and 1 for bad settings.
`;

const OPTIONS = { format: { type: 'string' }, help: { type: 'boolean', short: 'h' } } as const;

export async function doctorCommand(args: string[]): Promise<number> {
  const { own, settings, rest } = splitArguments(args, OPTIONS);
  const { values } = parseOptions('doctor', { args: own, options: OPTIONS });
  if (values.help) return print(HELP).then(() => 0);
  if (rest.length > 0) throw new InputError(`Unexpected argument "${rest[0]}". ${seeHelp('doctor')}`);
  const format = oneOf('--format', values.format ?? 'text', ['text', 'json']);

  const diagnosis = await examine(reportingContext(settings, process.env));
  await print(
    format === 'json' ? `${JSON.stringify(diagnosis, undefined, 2)}\n` : formatDiagnosis(diagnosis),
  );
  return diagnosis.ok ? 0 : EXIT_TROUBLE;
}
