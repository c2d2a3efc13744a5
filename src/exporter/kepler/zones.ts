import {
  COLUMN,
  energyColumn,
  METHODS,
  type Component,
  type Method,
  type Mode,
  type Totals,
} from '../../ledger/totals.js';
import { usesMethod } from '../families/energy.js';
import type { NodeView } from '../node-view.js';

/** One of Kepler's zones as columns of our books. */
export interface Zone {
  name: string;
  /** The component that it is, or is a part of. */
  component: Component;
  columns: Partial<Record<Method, Record<Mode, number>>>;
}

function whole(name: string, component: Component): Zone {
  const of = (method: Method): Record<Mode, number> => ({
    dynamic: energyColumn(component, method, 'dynamic'),
    static: energyColumn(component, method, 'static'),
  });
  return { name, component, columns: { measured: of('measured'), modelled: of('modelled') } };
}

const cpuPart = (name: 'core' | 'uncore'): Zone => ({
  name,
  component: 'cpu',
  columns: { measured: { dynamic: COLUMN[`${name}DynamicJoules`], static: COLUMN[`${name}StaticJoules`] } },
});

export const PACKAGE = whole('package', 'cpu');
export const DRAM = whole('dram', 'memory');
export const GPU = whole('gpu', 'gpu');
export const OTHER = whole('other', 'other');
export const CORE = cpuPart('core');
export const UNCORE = cpuPart('uncore');

/** By one method, or by both. */
export function zoneJoules(row: Totals, { columns }: Zone, mode: Mode, method?: Method): number {
  const of = (each: Method): number => row.get(columns[each]?.[mode] ?? -1);
  return method ? of(method) : of('measured') + of('modelled');
}

/** The methods by which the node has booked some of the zone. Kepler has no label for that, so it goes into the nearest. */
export function methodsOf(view: NodeView, zone: Zone): Method[] {
  const { node } = view.ledger.accounts;
  const isWhole = zone.columns.modelled !== undefined;
  return METHODS.filter(
    (method) =>
      zoneJoules(node, zone, 'dynamic', method) + zoneJoules(node, zone, 'static', method) > 0 ||
      (isWhole && usesMethod(view, zone.component, method)),
  );
}

export function cpuZones(view: NodeView): Zone[] {
  return [PACKAGE, DRAM, ...[CORE, UNCORE].filter((zone) => methodsOf(view, zone).length > 0)];
}
