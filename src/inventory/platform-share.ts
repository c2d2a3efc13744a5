import type { Inventory } from './detect.js';
import type { PlatformReading } from '../sensors/source.js';

/**
 * The part of a whole-machine reading that this node books, or `undefined` for none. A guest or a node that shares a
 * BMC never takes all of it, and the shares of the nodes on one meter never add up to more than it shows.
 */
export function platformShare(
  { nodeCount, hostThreads }: PlatformReading,
  { guest, logicalCpus }: Pick<Inventory, 'guest' | 'logicalCpus'>,
  configured: number | undefined,
): number | undefined {
  if (configured !== undefined) return configured > 0 ? configured : undefined;
  if (!guest) return 1 / nodeCount;
  const share = Math.min(1 / nodeCount, hostThreads ? logicalCpus / hostThreads : 1);
  return share < 1 ? share : undefined;
}
