import type { Interval } from '../ledger/interval.js';
import { summarise } from '../ledger/records.js';
import { COLUMN, Totals } from '../ledger/totals.js';
import type { Bounds, Measurement } from './measurement.js';

/** CPU times move in hundredths of a second, and a GPU driver samples its processes about once a second. */
const SHORTEST_SECONDS = 1;
/** A whole-machine meter is polled, and can lag by as much as this. */
const SHORTEST_WITH_METER_SECONDS = 60;

/** Gathers the subject's rows from the intervals between two moments. */
export class Span {
  readonly #startUnixSeconds: number;
  readonly #totals = new Totals();
  readonly #joules: Bounds = { min: 0, max: 0 };
  #rates: Interval['rates'] | undefined;
  #hasMeter = false;
  seconds = 0;

  constructor(startUnixSeconds: number) {
    this.#startUnixSeconds = startUnixSeconds;
  }

  add(row: Totals, { seconds, model, rates, platformJoules }: Interval): void {
    this.seconds += seconds;
    this.#totals.addAll(row);
    for (const end of ['min', 'max'] as const)
      this.#joules[end] += row.joules('measured') + row.joules('modelled') * model.powerFactor[end];
    this.#rates = {
      ...rates,
      marginalGramsPerKwh: rates.marginalGramsPerKwh ?? this.#rates?.marginalGramsPerKwh,
    };
    this.#hasMeter ||= platformJoules !== undefined;
  }

  /** Why the figures are rough, if they are. */
  shortness(): string | undefined {
    if (this.seconds < SHORTEST_SECONDS)
      return `Under ${SHORTEST_SECONDS} s is too short to measure well. Give it more work, or repeat it.`;
    if (this.#hasMeter && this.seconds < SHORTEST_WITH_METER_SECONDS)
      return `Under ${SHORTEST_WITH_METER_SECONDS} s is too short for a whole-machine meter, which lags. Give it more work.`;
    return undefined;
  }

  measurement(): Measurement {
    const totals = this.#totals;
    const { cpuSeconds, joules, method, measuredRatio, carbonGrams } = summarise(totals);
    const { operational, embodied } = carbonGrams;
    const ends = ({ min, max }: Bounds): Bounds => ({ min, max });
    const ifSet = (factor: number | undefined, column: number): number | undefined =>
      factor === undefined ? undefined : totals.get(column);
    const allJoules = totals.allJoules();
    return {
      startUnixSeconds: this.#startUnixSeconds,
      seconds: this.seconds,
      cpuSeconds,
      joules: allJoules,
      joulesByComponent: joules,
      joulesByMode: { dynamic: totals.joules('dynamic'), static: totals.joules('static') },
      method,
      measuredRatio,
      carbonGrams: {
        operational: operational.value,
        embodied: embodied.value,
        total: operational.value + embodied.value,
      },
      bounds: {
        // The sums by method and by mode differ in their rounding.
        joules: { min: Math.min(allJoules, this.#joules.min), max: Math.max(allJoules, this.#joules.max) },
        carbonGrams: {
          operational: ends(operational),
          embodied: ends(embodied),
          total: { min: operational.min + embodied.min, max: operational.max + embodied.max },
        },
      },
      marketCarbonGrams: ifSet(this.#rates?.marketGramsPerKwh, COLUMN.marketGrams),
      marginalCarbonGrams: ifSet(this.#rates?.marginalGramsPerKwh, COLUMN.marginalGrams),
      waterLitres: ifSet(this.#rates?.waterLitresPerKwh, COLUMN.waterLitres),
      tooShort: this.shortness() !== undefined,
    };
  }
}
