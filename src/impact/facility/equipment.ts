import { Quantity } from '../../quantity/quantity.js';
import { allocationOf, type Allocation } from '../allocation.js';
import { DEFAULTS } from '../defaults.js';
import type { BatteryDescription, CoolingDescription } from '../description/description.js';
import { impactFactor } from '../embodied/factors.js';
import { nameImpacts, preferStated, scaleImpacts, type ImpactSet } from '../impact-set.js';
import {
  BATTERY_DENSITY_SOURCE,
  BATTERY_FIGURES,
  BATTERY_IMPACT_SOURCE,
  CHEMISTRIES,
  type Chemistry,
} from './battery-chemistries.js';

/** Something that serves a whole park. */
export interface Equipment {
  embodied: ImpactSet;
  allocation: Allocation;
}

const CHILLER = 'a chiller range’s PEP ecopassport declaration, by way of ImpactHPC 0.0.8';

/** Manufacture, distribution and installation. Its electricity is part of the PUE. */
const COOLING_FACTOR = impactFactor('chiller factor', 'kW', [60.946, 0.00221, 1240.38], CHILLER);

/** A power law fitted to the declaration's 19 sizes (within 13 %), and held flat beyond them. */
const SIZE_LAW = { leastKw: 172, mostKw: 944, referenceKw: 553, scale: 1.017, exponent: -0.258 };

function sizeFactor(kilowatts: number): number {
  const { leastKw, mostKw, referenceKw, scale, exponent } = SIZE_LAW;
  return scale * (Math.min(mostKw, Math.max(leastKw, kilowatts)) / referenceKw) ** exponent;
}

const impactPerKwh = new Map(CHEMISTRIES.map((chemistry) => [chemistry, batteryFactor(chemistry)]));

function batteryFactor(chemistry: Chemistry): Quantity[] {
  const { kgCo2ePerKg, whPerKg } = BATTERY_FIGURES[chemistry];
  const leaf = { name: `${chemistry} density`, unit: 'Wh/kg', source: BATTERY_DENSITY_SOURCE };
  const { gwp } = impactFactor(`${chemistry} factor`, 'kg', [kgCo2ePerKg], BATTERY_IMPACT_SOURCE);
  const density = Quantity.fromSamples(whPerKg, leaf);
  return gwp ? [gwp.dividedBy(density).to('kg CO2e/kWh').named(`${chemistry} per kWh`)] : [];
}

/** `load` is what this entry backs up if it gives no size of its own. Only climate has a factor. */
export function estimateBattery(battery: BatteryDescription, load: Quantity): Equipment {
  const { count = DEFAULTS.one, backupTime = DEFAULTS.backupTime, chemistry } = battery;
  const sized = battery.capacity ?? battery.load?.times(backupTime);
  const capacity = (sized?.times(count) ?? load.times(backupTime)).to('kWh').named('battery capacity');
  const candidates = (chemistry ? [chemistry] : CHEMISTRIES).flatMap((one) => impactPerKwh.get(one) ?? []);
  const modelled = scaleImpacts({ gwp: Quantity.average(candidates) }, capacity);
  return equipment(`${chemistry ?? 'UPS'} batteries`, battery, modelled);
}

/** `heat` is what this entry removes if it gives no capacity of its own. */
export function estimateCooling(unit: CoolingDescription, heat: Quantity): Equipment {
  const { count = DEFAULTS.one } = unit;
  const units = Math.max(1, count.value);
  const capacity = unit.capacity ?? heat.dividedBy(units).to('kW').named('cooling capacity');
  const size = capacity.apply('scaled for size', (kilowatts) => kilowatts * sizeFactor(kilowatts));
  return equipment('cooling units', unit, scaleImpacts(COOLING_FACTOR, size.times(count)));
}

function equipment(
  name: string,
  given: BatteryDescription | CoolingDescription,
  modelled: ImpactSet,
): Equipment {
  const stated = scaleImpacts(given.embodied ?? {}, given.count ?? DEFAULTS.one);
  return {
    embodied: nameImpacts(preferStated(stated, modelled), name),
    allocation: allocationOf(given, DEFAULTS.facilityLifetime),
  };
}
