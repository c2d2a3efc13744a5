import { energyColumn, METHODS, type Component, type Totals } from './totals.js';

/** One component's, or one GPU's, energy in an interval, ready to be shared out. */
export interface EnergyPool {
  component: Component;
  /** `undefined` where no sensor covered any of it. */
  measuredJoules: number | undefined;
  /** `undefined` where sensors covered all of it. */
  modelledJoules: number | undefined;
  /** At most the sum of the two; the rest is dynamic. */
  staticJoules: number;
}

export function poolJoules(pool: EnergyPool): number {
  return (pool.measuredJoules ?? 0) + (pool.modelledJoules ?? 0);
}

export function dynamicJoules(pool: EnergyPool): number {
  return Math.max(0, poolJoules(pool) - pool.staticJoules);
}

/** Adds the given shares of a pool's static and dynamic energy to a row. */
export function drawFromPool(row: Totals, pool: EnergyPool, staticShare: number, dynamicShare: number): void {
  const staticJoules = pool.staticJoules * staticShare;
  const usedJoules = dynamicJoules(pool) * dynamicShare;
  if (staticJoules + usedJoules <= 0) return;
  for (const method of METHODS) {
    const share = (pool[`${method}Joules`] ?? 0) / poolJoules(pool);
    row.add(energyColumn(pool.component, method, 'static'), staticJoules * share);
    row.add(energyColumn(pool.component, method, 'dynamic'), usedJoules * share);
  }
}
