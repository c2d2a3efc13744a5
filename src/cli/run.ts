import { errorMessage, InputError } from '../base/errors.js';
import { measuringContext } from '../measure/context.js';
import { print, printable } from './print.js';
import { HELP, readOptions, type RunOptions } from './run/options.js';
import { checkOutput, render, writeOutput } from './run/output.js';
import { push } from './run/push.js';
import type { RunReport } from './run/report.js';
import { runSeries } from './run/series.js';
import { dieBy, SignalRelay } from './run/signals.js';
import { budgetLine } from './run/text.js';

const EXIT_OVER_BUDGET = 123;
/** As with env and timeout: apart from the 1 with which most commands fail. */
const EXIT_OWN_FAILURE = 125;

/** A closed or full standard error must not change the exit code. */
const tell = (text: string): Promise<void> => print(text, process.stderr).catch(() => undefined);
const complain = (problem: string): Promise<void> =>
  tell(`wattledger: ${problem.split('\n').map(printable).join('\n')}\n`);

export async function runCommand(args: string[]): Promise<number> {
  try {
    const options = readOptions(args);
    return await (options === 'help' ? print(HELP).then(() => 0) : run(options));
  } catch (error) {
    await complain(
      error instanceof InputError ? error.message : `Unexpected error: ${(error as Error).stack}`,
    );
    return EXIT_OWN_FAILURE;
  }
}

async function run(options: RunOptions): Promise<number> {
  const { output, format } = options;
  const context = measuringContext(options.settings, process.env);
  if (output !== undefined && output !== '-') checkOutput(output, format);
  // Node makes a pipe non-blocking when it first uses it, for all who share it. Starting the command undoes that.
  await tell('');

  // The relay stays until the result is stored, so that a second Ctrl-C cannot lose it.
  const relay = await SignalRelay.start();
  const { ending, report, isStored } = await runSeries(options, context, relay)
    .then(async (series) => ({
      ...series,
      isStored: !series.report || (await deliver(series.report, options)),
    }))
    .finally(() => relay.close());
  if (ending.problem) await complain(ending.problem);
  if (report) await pushAll(report, options);

  if (ending.signal) dieBy(ending.signal);
  if (ending.exitCode !== 0) return ending.exitCode;
  if (report?.budget?.exceeded) return EXIT_OVER_BUDGET;
  return isStored ? 0 : EXIT_OWN_FAILURE;
}

/** Returns false if the output could not be written. The result then goes to standard error. */
async function deliver(report: RunReport, { output, format, quiet }: RunOptions): Promise<boolean> {
  if (!quiet) await tell(render(report, output === undefined ? format : 'text'));
  else if (report.budget?.exceeded) await complain(`Carbon budget ${budgetLine(report)}.`);
  try {
    if (output === '-') await print(render(report, format));
    else if (output !== undefined) await writeOutput(output, format, report);
    return true;
  } catch (error) {
    await complain(`${errorMessage(error)} The result follows.`);
    await tell(render(report, format));
    return false;
  }
}

async function pushAll(report: RunReport, { targets, output, format, quiet }: RunOptions): Promise<void> {
  const outcomes = await Promise.all(targets.map((target) => push(target, report)));
  const problems = outcomes.filter((problem) => problem !== undefined);
  for (const problem of problems) await complain(problem);
  const isKeptInFull = format !== 'text' && (output !== undefined || !quiet);
  if (problems.length > 0 && !isKeptInFull) await tell(`${JSON.stringify(report)}\n`);
}
