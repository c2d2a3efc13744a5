// A job without a batch or extern step on this node has no cgroup between its steps, yet keeps its allocation.
import { join } from 'node:path';
import type { Facts } from '../../../ledger/facts.js';
import type { Outlook, Pause } from '../../../ledger/interval.js';
import { readHostFileStart } from '../host-file.js';

/** How long the next step is waited for, where slurmd's word cannot be had. */
const UNTOLD_SECONDS = 20;
/** A slurmd that was down when a job ended never learns of it. */
const MAX_PAUSE_SECONDS = 3600;
/** The controller takes a moment to end a job whose only step has. */
const SETTLE_SECONDS = 1;
const MAX_STATE_BYTES = 4 * 1024 * 1024;

/** From a job's number to its times: directly, and from Slurm 25.11 on after the rest of a step's id. */
const TIMES_OFFSETS = [4, 12];
const NEVER = 0x7fffffffn;
const YEAR_2001 = 1_000_000_000n;

/** Tells whether one job is only between two steps. */
export class SlurmPause {
  readonly #rootfs: string;
  #isAllocated: boolean | undefined;
  #isReading = false;

  constructor(rootfs: string) {
    this.#rootfs = rootfs;
  }

  /** Answers from the last reading, and starts the next. */
  outlook({ id, hasLastingStep, spoolFolder }: Facts, { seconds, interruption }: Pause): Outlook | undefined {
    if (hasLastingStep !== false || interruption === 'reboot' || seconds > MAX_PAUSE_SECONDS)
      return undefined;
    if (id && spoolFolder && !this.#isReading) void this.#read(spoolFolder, Number(id), seconds);
    if (this.#isAllocated === undefined) return seconds < UNTOLD_SECONDS ? 'expected' : undefined;
    return this.#isAllocated ? 'holding' : undefined;
  }

  async #read(spoolFolder: string, jobId: number, pausedSeconds: number): Promise<void> {
    this.#isReading = true;
    const path = join(this.#rootfs, join('/', spoolFolder), 'cred_state');
    const state = await readHostFileStart(path, MAX_STATE_BYTES, 0).catch(() => undefined);
    // slurmd replaces the file, which is missing for an instant.
    const isAllocated = state ? isAllocatedIn(state, jobId) : this.#isAllocated;
    this.#isAllocated = isAllocated && pausedSeconds < SETTLE_SECONDS ? undefined : isAllocated;
    this.#isReading = false;
  }
}

/**
 * slurmd's `cred_state` lists each job on the node with three big-endian times: of its revocation, of its making and of
 * its expiry (`_job_state_pack` in Slurm's source). What surrounds them differs by release, so they are searched for.
 */
export function isAllocatedIn(state: Buffer, jobId: number): boolean | undefined {
  const number = Buffer.alloc(4);
  number.writeUInt32BE(jobId >>> 0);
  for (let at = state.indexOf(number); at >= 0; at = state.indexOf(number, at + 1)) {
    for (const start of TIMES_OFFSETS.map((offset) => at + offset).filter(
      (end) => end + 24 <= state.length,
    )) {
      const [revoked = 0n, made = 0n, expires] = [0, 8, 16].map((offset) =>
        state.readBigInt64BE(start + offset),
      );
      if (made < YEAR_2001 || made > NEVER) continue;
      if (revoked === 0n && expires === NEVER) return true;
      if (revoked >= YEAR_2001 && revoked <= NEVER) return false;
    }
  }
  return undefined;
}
