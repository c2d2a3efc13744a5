import type { GridIntensity } from './grid-signal.js';
import { impactsPerKwh } from '../impact/electricity/factors.js';
import { DEFAULT_PUE } from '../impact/facility/pue.js';
import type { Rates } from '../ledger/interval.js';

type ZoneRates = Pick<Rates, 'mineralsGramsPerKwh' | 'primaryJoulesPerKwh'>;

/** What the operator has set. */
export type SiteRates = Pick<Rates, 'marketGramsPerKwh' | 'waterLitresPerKwh'> & Partial<Pick<Rates, 'pue'>>;

/** What a kWh costs. A zone's impacts other than carbon are slow to work out and fixed, so the last are kept. */
export class RateCard {
  readonly #site: SiteRates;
  #last: { zone: string; rates: ZoneRates } | undefined;

  constructor(site: SiteRates) {
    this.#site = site;
  }

  current(average: GridIntensity, marginal: GridIntensity | undefined): Rates {
    if (this.#last?.zone !== average.zone) this.#last = { zone: average.zone, rates: zoneRates(average) };
    return {
      ...this.#last.rates,
      ...this.#site,
      pue: this.#site.pue ?? DEFAULT_PUE,
      gramsPerKwh: average.gramsPerKwh,
      marginalGramsPerKwh: marginal?.gramsPerKwh.value,
    };
  }
}

function zoneRates(average: GridIntensity): ZoneRates {
  const { adp, pe } = impactsPerKwh({ ...average, name: average.zone });
  return { mineralsGramsPerKwh: adp?.in('g Sb eq/kWh'), primaryJoulesPerKwh: pe?.in('J/kWh') };
}
