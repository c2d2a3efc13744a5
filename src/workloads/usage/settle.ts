import { VIEW, type View } from '../cgroups/hierarchies.js';

const VIEWS = Object.values(VIEW);
/** Below any counter's resolution: what is left by rounding. */
const DUST_SECONDS = 1e-9;

/** What each view has seen of one run's CPU time. */
export interface CpuBalance {
  /** By view: CPU time seen since the last sample. */
  readonly gainSeconds: [number, number, number];
  /** By view: CPU time seen, less CPU time charged. Not above zero after a sample. */
  readonly carrySeconds: [number, number, number];
  /** The charge for the last interval. */
  cpuSeconds: number;
}

export interface SettleOptions<Party> {
  /** The views that have a hierarchy of counters. */
  counterViews: readonly View[];
  /** The node's busy time in the interval, by view, where that view has a total. */
  totalSeconds: ReadonlyMap<View, number>;
  /** A larger remainder is a lasting disagreement, not a matter of timing, and is not carried. */
  maxCarrySeconds: number;
  exists(party: Party): boolean;
  /** The other run whose counter, in this view, runs when this one's processes do. */
  hostOf(party: Party, view: View): CpuBalance | undefined;
}

export function hasGained({ gainSeconds }: CpuBalance): boolean {
  return gainSeconds[0] + gainSeconds[1] + gainSeconds[2] > 0;
}

/**
 * Turns what each view saw into one charge for each run, in `cpuSeconds`. A run is charged what the view that is furthest
 * ahead has seen. In a view that missed that time, another run's counter holds it, and gives it up; so `active` lists the
 * more specific runs first. The system gets what is left of the total.
 */
export function settle<Party extends CpuBalance>(
  active: readonly Party[],
  system: CpuBalance,
  options: SettleOptions<Party>,
): void {
  const chargedSeconds = active.reduce((seconds, party) => {
    charge(party, VIEWS);
    for (const view of options.counterViews) takeFromHost(party, view, options);
    finish(party, options.maxCarrySeconds);
    return seconds + party.cpuSeconds;
  }, 0);
  system.gainSeconds.fill(0);
  for (const [view, seconds] of options.totalSeconds) system.gainSeconds[view] = seconds - chargedSeconds;
  charge(system, [...options.totalSeconds.keys()]);
  finish(system, options.maxCarrySeconds);
}

function charge(balance: CpuBalance, views: readonly View[]): void {
  const { carrySeconds, gainSeconds } = balance;
  let seconds = 0;
  for (const view of views) seconds = Math.max(seconds, (carrySeconds[view] += gainSeconds[view]));
  balance.cpuSeconds = seconds < DUST_SECONDS ? 0 : seconds;
  for (const view of views) carrySeconds[view] -= balance.cpuSeconds;
}

function takeFromHost<Party extends CpuBalance>(
  party: Party,
  view: View,
  options: SettleOptions<Party>,
): void {
  const missedSeconds = Math.min(party.cpuSeconds, -party.carrySeconds[view]);
  if (missedSeconds <= 0) return;
  // A view that saw most of it was only read a moment earlier, and will catch up.
  if (party.gainSeconds[view] > party.cpuSeconds / 2 && options.exists(party)) return;
  const host = options.hostOf(party, view);
  party.carrySeconds[view] += missedSeconds;
  if (host) host.carrySeconds[view] -= missedSeconds;
}

function finish({ carrySeconds, gainSeconds }: CpuBalance, maxCarrySeconds: number): void {
  for (const view of VIEWS) {
    carrySeconds[view] = Math.max(carrySeconds[view], -maxCarrySeconds);
    gainSeconds[view] = 0;
  }
}
