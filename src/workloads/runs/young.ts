import type { Clock } from '../../base/clock.js';
import type { Run } from '../../ledger/run.js';

/** From here on the ordinary samples miss less than a tenth. */
const YOUNG_SECONDS = 60;

interface Youth {
  sinceSeconds: number;
  dueSeconds: number;
  polls: number;
}

export interface Poller {
  periodSeconds(run: Run, ageSeconds: number): number;
  /** Returns whether the run still needs polling. */
  poll(run: Run, count: number): boolean;
}

/** Polls new runs, on one timer that stops when there are none. */
export class YoungRuns {
  readonly #young = new Map<Run, Youth>();
  readonly #clock: Clock;
  readonly #poller: Poller;
  #timer: NodeJS.Timeout | undefined;
  #wakeSeconds = Infinity;

  constructor(clock: Clock, poller: Poller) {
    this.#clock = clock;
    this.#poller = poller;
  }

  /** Starts the run's youth, or starts it again. */
  add(run: Run): void {
    const now = this.#clock.monotonicSeconds();
    const dueSeconds = Math.min(
      now + this.#poller.periodSeconds(run, 0),
      this.#young.get(run)?.dueSeconds ?? Infinity,
    );
    this.#young.set(run, { sinceSeconds: now, dueSeconds, polls: 0 });
    this.#wakeBy(dueSeconds, now);
  }

  delete(run: Run): void {
    this.#young.delete(run);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#young.clear();
  }

  #wakeBy(dueSeconds: number, now: number): void {
    if (dueSeconds >= this.#wakeSeconds) return;
    clearTimeout(this.#timer);
    this.#wakeSeconds = dueSeconds;
    this.#timer = setTimeout(() => this.#run(), (dueSeconds - now) * 1000).unref();
  }

  #run(): void {
    const now = Math.max(this.#clock.monotonicSeconds(), this.#wakeSeconds);
    this.#wakeSeconds = Infinity;
    let nextSeconds = Infinity;
    for (const [run, youth] of this.#young) {
      const ageSeconds = now - youth.sinceSeconds;
      const periodSeconds = this.#poller.periodSeconds(run, ageSeconds);
      // Polling a little early lets runs share a wake-up, which costs more than a read.
      if (youth.dueSeconds - now <= periodSeconds / 2) {
        if (ageSeconds > YOUNG_SECONDS || !this.#poller.poll(run, ++youth.polls)) {
          this.#young.delete(run);
          continue;
        }
        youth.dueSeconds = now + periodSeconds;
      }
      nextSeconds = Math.min(nextSeconds, youth.dueSeconds);
    }
    this.#wakeBy(nextSeconds, now);
  }
}
