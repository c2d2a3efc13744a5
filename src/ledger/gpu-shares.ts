import type { Claim } from './claim.js';
import type { GpuInterval, Interval } from './interval.js';

/** Shares of one card. Each map sums to at most 1. */
export interface GpuShares {
  held: Map<Claim, number>;
  used: Map<Claim, number>;
}

interface Card extends GpuShares {
  /** Those that have it by a reservation. */
  reservers: Map<Claim, number>;
  /** Of the processes whose runs are not known, as when they came and went between two samples. */
  unknown: { weight: number; heldShare: number };
}

/** One run may follow another on a card, though their ends were not seen at the same instant. */
const OVERLAP_SHARE = 0.05;

/** Who holds and who uses each card. `claimOf` gives the claim that pays for a run's processes. */
export function shareGpus(
  { gpus, isRecovered }: Interval,
  claims: Claim[],
  system: Claim,
  claimOf: (runKey: string) => Claim,
): GpuShares[] {
  if (gpus.length === 0) return [];
  const reserving = claims.filter(
    ({ reservation, presentRatio }) =>
      presentRatio > 0 && (reservation?.gpuIds?.length || reservation?.gpuCount),
  );
  const cards = gpus.map((gpu) => readCard(gpu, reserving, claimOf));
  for (const claim of reserving) holdFreeCards(claim, cards);

  for (const { held, used, reservers, unknown } of cards) {
    const holders = reservers.size > 0 ? reservers : held;
    // Work that the driver ties to no known run, or to no process at all, is most likely the holders'.
    const weight = unknown.weight || Number(used.size === 0);
    const holding = sum(holders);
    for (const [claim, share] of holders) increase(used, claim, (weight * share) / holding);
    if (holding === 0) increase(used, system, weight);
    if (reservers.size === 0) increase(held, system, unknown.heldShare);
    divide(used, sum(used));
    divide(held, Math.max(1, sum(held)));
    // The driver tells who is on the card now, which says nothing of the downtime before a run began.
    if (isRecovered) for (const [claim, share] of used) used.set(claim, share * claim.presentRatio);
  }
  return cards;
}

function readCard(gpu: GpuInterval, reserving: Claim[], claimOf: (runKey: string) => Claim): Card {
  const card: Card = {
    held: new Map(),
    used: new Map(),
    reservers: new Map(),
    unknown: { weight: 0, heldShare: 0 },
  };
  for (const { runKey, heldShare, weight } of gpu.users) {
    if (runKey === undefined) {
      card.unknown.weight += weight;
      card.unknown.heldShare += heldShare;
    } else {
      const claim = claimOf(runKey);
      increase(card.held, claim, heldShare * claim.presentRatio);
      increase(card.used, claim, weight);
    }
  }
  for (const claim of reserving) {
    const isNamed = claim.reservation?.gpuIds?.some((id) => id === gpu.id || id === String(gpu.minorNumber));
    if (isNamed) card.held.set(claim, Math.max(claim.presentRatio, card.held.get(claim) ?? 0));
    increase(card.reservers, claim, card.held.get(claim) ?? 0);
  }
  return card;
}

/**
 * A reservation by number does not say which cards, so any that it is not yet seen on come from those with room for it:
 * first those that nobody holds, and of them first those with work that nobody is known to have done.
 */
function holdFreeCards(claim: Claim, cards: Card[]): void {
  const { gpuCount, gpuIds = [] } = claim.reservation ?? {};
  const others = cards.filter(({ held }) => !held.has(claim));
  let missing = (gpuCount ?? gpuIds.length) - (cards.length - others.length);
  others.sort((a, b) => sum(a.held) - sum(b.held) || b.unknown.weight - a.unknown.weight);
  for (const { held, reservers } of others) {
    const share = Math.min(1, missing) * claim.presentRatio;
    if (share <= 0 || sum(held) + share > 1 + OVERLAP_SHARE) return;
    increase(held, claim, share);
    increase(reservers, claim, share);
    missing -= 1;
  }
}

function increase(shares: Map<Claim, number>, claim: Claim, amount: number): void {
  if (amount > 0) shares.set(claim, (shares.get(claim) ?? 0) + amount);
}

export function sum(shares: Map<Claim, number>): number {
  let total = 0;
  for (const share of shares.values()) total += share;
  return total;
}

function divide(shares: Map<Claim, number>, divisor: number): void {
  for (const [claim, share] of shares) shares.set(claim, share / divisor);
}
