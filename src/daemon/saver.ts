import type { BookedInterval, Ledger } from '../ledger/ledger.js';
import { LedgerWriter } from '../store/ledger-writer.js';
import type { Store } from '../store/store.js';
import type { SavedState } from './state.js';

/** After a kill, the time since the last save is booked as downtime is, and less well. */
const MAX_UNSAVED_SECONDS = 30;

/** Saves the books when something would be lost otherwise. Most intervals are never served, and need not be saved. */
export class Saver {
  readonly #store: Store;
  readonly #ledger: Ledger;
  readonly #writer = new LedgerWriter();
  #unsaved: (Omit<SavedState, 'ledger'> & { unixSeconds: number }) | undefined;
  #savedMonotonicSeconds = -Infinity;

  constructor(store: Store, ledger: Ledger) {
    this.#store = store;
    this.#ledger = ledger;
  }

  /** Call it after each interval, with the counters that the ledger is now booked up to. */
  note({ interval, finished }: BookedInterval, state: Omit<SavedState, 'ledger'>): void {
    this.#unsaved = { ...state, unixSeconds: interval.endUnixSeconds };
    const isDue =
      finished.length > 0 ||
      state.monotonicSeconds - this.#savedMonotonicSeconds >= MAX_UNSAVED_SECONDS ||
      this.#ledger.records.hasUnsavedNews() ||
      // A commit is also the store's turn to try a folder again.
      this.#store.status().state !== 'up';
    if (isDue) this.save(finished);
  }

  /** Call it before a value is served. */
  save(finished: BookedInterval['finished'] = []): void {
    const state = this.#unsaved;
    if (!state) return;
    const { monotonicSeconds, unixSeconds } = state;
    this.#store.commit(
      { ...state, ledger: this.#writer.write(this.#ledger, { monotonicSeconds, unixSeconds }) },
      finished,
    );
    this.#ledger.records.markSaved();
    this.#savedMonotonicSeconds = monotonicSeconds;
    this.#unsaved = undefined;
  }
}
