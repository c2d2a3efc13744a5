import type { Clock } from '../../base/clock.js';
import { errorMessage } from '../../base/errors.js';
import type { SourceStatus } from '../../base/source-status.js';
import type { Facts } from '../../ledger/facts.js';
import type { Outlook, Pause } from '../../ledger/interval.js';
import type { Run } from '../../ledger/run.js';
import { isDenied } from './host-file.js';
import type { NameSource } from './name-source.js';

/** One run's look-up. It keeps what earlier attempts learnt. */
export interface Inquiry {
  /** Resolves to true when there is no more to wait for. */
  attempt(): Promise<boolean>;
  /** Also holds what was learnt before an attempt threw. */
  facts(): Facts | undefined;
  /** Whether there is a sign that the names will come, so that publishing should wait for them. */
  isPromising?(): boolean;
  /** Whether a fact is standing in for one whose source is due to be asked again. */
  isRetryDue?(): boolean;
  outlook?(facts: Facts, pause: Pause): Outlook | undefined;
}

export interface Lookup {
  source: string;
  /** As in "Slurm jobs". */
  subject: string;
  remedies: { denied: string; failing?: string };
  /** `undefined` for another source's workload. */
  begin(run: Run): Inquiry | undefined;
  close?(): Promise<void>;
}

interface Entry {
  inquiry: Inquiry;
  startSeconds: number;
  attemptSeconds: number;
  /** Those that have finished. */
  attempts: number;
  isBusy: boolean;
  isDone: boolean;
  facts?: Facts;
  timer?: NodeJS.Timeout;
}

/** Once a run is this old, it is looked at only this often. */
const PATIENCE_SECONDS = 15;
/** With no sign of names for this long, a run is published as it is. Looking goes on. */
const SILENCE_SECONDS = 2;
const FIRST_RETRY_SECONDS = 0.01;
const LAST_RETRY_SECONDS = 0.25;

/** Names each run by a look-up on the node, repeated quickly while the run is still starting. */
export class LookupSource implements NameSource {
  readonly #lookup: Lookup;
  readonly #clock: Clock;
  #status: SourceStatus | undefined;
  readonly #entries = new Map<string, Entry>();

  constructor(lookup: Lookup, clock: Clock) {
    this.#lookup = lookup;
    this.#clock = clock;
  }

  start(): Promise<void> {
    return Promise.resolve();
  }

  describe(run: Run): Facts | 'pending' | undefined {
    const entry = this.#entryOf(run);
    if (!entry) return undefined;
    if (!entry.isBusy && entry.attempts > 0 && entry.inquiry.isRetryDue?.())
      void this.#attempt(run.key, entry);
    if (entry.isDone) return entry.facts;
    const nowSeconds = this.#clock.monotonicSeconds();
    const isYoung = nowSeconds - entry.startSeconds < PATIENCE_SECONDS;
    if (!entry.isBusy && (isYoung || nowSeconds - entry.attemptSeconds >= PATIENCE_SECONDS))
      void this.#attempt(run.key, entry);
    const isSilent = entry.attempts > 0 && nowSeconds - entry.startSeconds >= SILENCE_SECONDS;
    return isSilent && !entry.inquiry.isPromising?.() ? undefined : 'pending';
  }

  describeSoFar({ key }: Run): Facts | undefined {
    return this.#entries.get(key)?.inquiry.facts();
  }

  outlook(run: Run, facts: Facts, pause: Pause): Outlook | undefined {
    return this.#entryOf(run)?.inquiry.outlook?.(facts, pause);
  }

  forget({ key }: Run): void {
    clearTimeout(this.#entries.get(key)?.timer);
    this.#entries.delete(key);
  }

  status(): SourceStatus | undefined {
    return this.#status;
  }

  async close(): Promise<void> {
    for (const { timer } of this.#entries.values()) clearTimeout(timer);
    this.#entries.clear();
    await this.#lookup.close?.();
  }

  #entryOf(run: Run): Entry | undefined {
    const known = this.#entries.get(run.key);
    if (known) return known;
    const inquiry = this.#lookup.begin(run);
    if (!inquiry) return undefined;
    const startSeconds = this.#clock.monotonicSeconds();
    const entry: Entry = {
      inquiry,
      startSeconds,
      attemptSeconds: startSeconds,
      attempts: 0,
      isBusy: false,
      isDone: false,
    };
    this.#entries.set(run.key, entry);
    return entry;
  }

  async #attempt(key: string, entry: Entry): Promise<void> {
    clearTimeout(entry.timer);
    entry.isBusy = true;
    entry.attemptSeconds = this.#clock.monotonicSeconds();
    const outcome = await entry.inquiry.attempt().catch((error: unknown) => ({ error }));
    if (this.#entries.get(key) !== entry) return;

    entry.attempts += 1;
    entry.isBusy = false;
    entry.isDone ||= typeof outcome === 'object' ? isDenied(outcome.error) : outcome;
    if (entry.isDone) entry.facts = entry.inquiry.facts();
    if (typeof outcome === 'object') this.#report(outcome.error);
    else if (entry.facts)
      this.#status = {
        source: this.#lookup.source,
        state: 'up',
        detail: `${this.#lookup.subject} are being named.`,
      };

    const ageSeconds = this.#clock.monotonicSeconds() - entry.startSeconds;
    if (outcome !== false || entry.isDone || ageSeconds >= PATIENCE_SECONDS) return;
    const delaySeconds = Math.min(LAST_RETRY_SECONDS, FIRST_RETRY_SECONDS + ageSeconds / 10);
    entry.timer = setTimeout(() => void this.#attempt(key, entry), delaySeconds * 1000).unref();
  }

  #report(error: unknown): void {
    const { source, subject, remedies } = this.#lookup;
    const state = isDenied(error) ? 'denied' : 'failing';
    const detail = `${subject} cannot be fully named: ${errorMessage(error)}.`;
    this.#status = { source, state, detail, remedy: remedies[state] };
  }
}
