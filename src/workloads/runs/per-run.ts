import type { Run } from '../../ledger/run.js';

/** One meter's own state for each run, made on first use. */
export class PerRun<State> extends Map<Run, State> {
  readonly #create: (turn: number) => State;
  #turns = 0;

  /** Each state gets the next `turn`, for `isDue`. */
  constructor(create: (turn: number) => State) {
    super();
    this.#create = create;
  }

  of(run: Run): State {
    let state = this.get(run);
    if (state === undefined) this.set(run, (state = this.#create(this.#turns++)));
    return state;
  }
}

/** True once in every `rounds` samples, which spreads slow work over them. */
export function isDue({ turn }: { turn: number }, round: number, rounds: number): boolean {
  return (round + turn) % rounds === 0;
}
