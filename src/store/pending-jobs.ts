import type { JobRecord } from '../ledger/job-record.js';
import { toMilliseconds } from '../ledger/records.js';
import type { Slot } from './saved-books.js';

/** About 6 MB. */
export const MAX_PENDING_JOBS = 10_000;

/** A requeued job keeps its id, but not its start. Older books know that by the date as it was before any step. */
export function jobKey(
  job: Pick<JobRecord, 'kind' | 'id' | 'startUnixSeconds' | 'clockStepSeconds'>,
): string {
  const { kind, id, startUnixSeconds, clockStepSeconds } = job;
  return `${kind} ${id} ${clockStepSeconds ? toMilliseconds(startUnixSeconds - clockStepSeconds) : startUnixSeconds}`;
}

/** Finished records on their way to the job log. They ride in every commit until the log has them safely. */
export class PendingJobs {
  records: JobRecord[] = [];
  lastSequence = 0;
  droppedCount = 0;
  /** Records up to here have reached the folder, so their numbers are final. */
  #storedSequence = 0;
  #recorded = new Set<string>();

  /** Takes over what the folder holds. Records made while it was out of reach are numbered after those. */
  adopt(slot: Slot | undefined, logTail: JobRecord[]): void {
    const loggedSequence = logTail.at(-1)?.sequence ?? 0;
    const savedSequence = slot?.lastJobSequence ?? loggedSequence;
    // Books older than the log still hold open some jobs that the log has as finished.
    const ahead = logTail.filter(({ sequence }) => sequence > savedSequence).map(jobKey);
    for (const key of [...(slot?.recordedJobs ?? []), ...ahead].slice(-MAX_PENDING_JOBS))
      this.#recorded.add(key);

    const unstored = this.records.filter(({ sequence }) => sequence > this.#storedSequence);
    const stored = this.records.filter(({ sequence }) => sequence <= this.#storedSequence);
    const bySequence = new Map([...stored, ...(slot?.pendingJobs ?? [])].map((job) => [job.sequence, job]));
    this.records = [...bySequence.values()].sort((a, b) => a.sequence - b.sequence);
    this.lastSequence = Math.max(this.#storedSequence, savedSequence, loggedSequence);
    this.markStored();
    this.add(unstored);
  }

  add(finished: readonly JobRecord[]): void {
    for (const record of finished) {
      if (this.#recorded.delete(jobKey(record))) continue;
      this.lastSequence = Math.max(record.sequence, this.lastSequence + 1);
      this.records.push({ ...record, sequence: this.lastSequence });
    }
  }

  /** Drops the oldest records beyond the bound. Those up to `loggedSequence` are in the log, and so not lost. */
  enforceBound(loggedSequence: number): void {
    const excess = this.records.splice(0, Math.max(0, this.records.length - MAX_PENDING_JOBS));
    this.droppedCount += excess.filter(({ sequence }) => sequence > loggedSequence).length;
  }

  markStored(): void {
    this.#storedSequence = this.lastSequence;
  }

  releaseThrough(flushedSequence: number): void {
    this.records = this.records.filter(({ sequence }) => sequence > flushedSequence);
  }

  /** For when the restored books have had time to close every job that they wrongly held open. */
  forgetRecorded(): void {
    this.#recorded.clear();
  }

  toSlot(): Pick<Slot, 'lastJobSequence' | 'pendingJobs' | 'recordedJobs'> {
    return {
      lastJobSequence: this.lastSequence,
      pendingJobs: this.records,
      recordedJobs: [...this.#recorded],
    };
  }
}
