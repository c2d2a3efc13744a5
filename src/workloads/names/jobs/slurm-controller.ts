import { randomUUID } from 'node:crypto';
import { errorMessage } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import { commandOutput } from '../command.js';
import { detached } from '../host-file.js';
import { Limiter } from '../limiter.js';
import { positive } from '../positive.js';

export interface ControllerRecord {
  user?: string;
  account?: string;
  partition?: string;
  name?: string;
  comment?: string;
  deadlineUnixSeconds?: number;
}

const CONCURRENT_CALLS = 2;
/** Job number, user, account, partition, time limit, end, name and comment. */
const FIELDS = ['%A', '%u', '%a', '%P', '%l', '%e', '%j', '%k'];

/** Asks slurmctld about single jobs, through `squeue`. */
export class SlurmController {
  readonly #limiter = new Limiter(CONCURRENT_CALLS);
  readonly #closing = new AbortController();
  readonly #log: Logger;
  #isFailing = false;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Never rejects: without an answer, the job is named from the node until there is one. */
  async ask(jobId: string): Promise<ControllerRecord | undefined> {
    try {
      const record = await this.#query(jobId);
      this.#isFailing = false;
      return record;
    } catch (error) {
      if (!this.#isFailing && !this.#closing.signal.aborted) {
        this.#log.warn(
          `Cannot ask the Slurm controller about job ${jobId}: ${errorMessage(error)}. Check that squeue is on PATH and works for this user.`,
        );
      }
      this.#isFailing = true;
      return undefined;
    }
  }

  close(): void {
    this.#closing.abort();
  }

  async #query(jobId: string): Promise<ControllerRecord> {
    // Names and comments may hold any separator that a user could guess.
    const [between, end] = [`|${randomUUID()}|`, `|${randomUUID()}|`];
    const args = [
      '--noheader',
      '--all',
      '--states=all',
      `--jobs=${jobId}`,
      `--format=${FIELDS.join(between)}${end}`,
    ];
    const settings = Object.entries(process.env).filter(([name]) => !name.startsWith('SQUEUE_'));
    const env = { ...Object.fromEntries(settings), SLURM_TIME_FORMAT: '%s' };
    const output = await this.#limiter.run(() =>
      commandOutput('squeue', args, { env, signal: this.#closing.signal }),
    );
    return recordIn(output, jobId, between, end);
  }
}

/** One job's row of squeue's output, in which `between` parts the fields and `end` closes each row. */
export function recordIn(output: string, jobId: string, between: string, end: string): ControllerRecord {
  // The number of an array's last task also selects all its other tasks.
  const row = output.split(`${end}\n`).find((text) => text.startsWith(jobId + between));
  if (row === undefined) throw new Error('squeue does not list the job');
  const [, user, account, partition, limit, endTime, name, comment] = row
    .split(between)
    .map((text) => (text === '' || text === '(null)' ? undefined : detached(text)));
  // Slurm gives a job without a limit an end one year away, and its backfill scheduler makes that the limit.
  const deadlineUnixSeconds = /^(?!365-00:00:00$)\d/.test(limit ?? '') ? positive(endTime) : undefined;
  return { user, account, partition, name, comment, deadlineUnixSeconds };
}
