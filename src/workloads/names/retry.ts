import { Backoff } from '../../base/backoff.js';
import type { Clock } from '../../base/clock.js';

const FIRST_RETRY_SECONDS = 2;
const LAST_RETRY_SECONDS = 60;

/** When to ask a source that gave no answer again. */
export class Retry {
  readonly #clock: Clock;
  readonly #backoff = new Backoff(FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS);
  #dueSeconds = -Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get isDue(): boolean {
    return this.#clock.monotonicSeconds() >= this.#dueSeconds;
  }

  /** Asks if that is due: at first, and later after each `undefined`. `question` must not reject. */
  async ask<Answer>(question: () => Promise<Answer | undefined>): Promise<Answer | undefined> {
    if (!this.isDue) return undefined;
    this.#dueSeconds = Infinity;
    const answer = await question();
    if (answer === undefined) this.#dueSeconds = this.#clock.monotonicSeconds() + this.#backoff.nextSeconds();
    return answer;
  }
}
