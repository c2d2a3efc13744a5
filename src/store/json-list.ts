import { JsonBytes } from './json-bytes.js';

/**
 * A JSON array that is written again and again, with an item for each of some owners. Items that are still there are
 * copied from the last writing, in runs, so the cost follows what changed.
 */
export class JsonList<Owner> {
  readonly #stampOf: (owner: Owner) => unknown;
  readonly #itemOf: (owner: Owner) => unknown;
  #owners: readonly Owner[] = [];
  #stamps: unknown[] = [];
  #spareStamps: unknown[] = [];
  /** Where each item begins, with the comma before it, and where the last one ends. */
  #offsets = [0];
  #spareOffsets = [0];
  #bytes: Buffer = Buffer.alloc(0);
  #spare: Buffer = Buffer.alloc(0);

  /** An owner's item is encoded again only when its stamp has changed. */
  constructor(stampOf: (owner: Owner) => unknown, itemOf = stampOf) {
    this.#stampOf = stampOf;
    this.#itemOf = itemOf;
  }

  /** The result is valid until the next call, and `owners` must not change until then. */
  write(owners: readonly Owner[]): JsonBytes {
    const stamps = this.#spareStamps;
    owners.forEach((owner, index) => (stamps[index] = this.#stampOf(owner)));
    stamps.length = owners.length;
    const offsets = this.#spareOffsets;
    let next = 0;
    for (let index = 0; index < owners.length;) {
      const owner = owners[index] as Owner;
      const known = this.#owners.indexOf(owner, next);
      const count = known < 0 ? 0 : this.#runLength(owners, stamps, index, known);
      if (count > 0) this.#copyRun(known, count, index);
      else this.#encode(owner, index);
      index += Math.max(1, count);
      if (known >= 0) next = known + Math.max(1, count);
    }
    [this.#bytes, this.#spare] = [this.#spare, this.#bytes];
    this.#owners = owners;
    [this.#stamps, this.#spareStamps] = [stamps, this.#stamps];
    [this.#offsets, this.#spareOffsets] = [offsets, this.#offsets];
    return new JsonBytes(['[', this.#bytes.subarray(1, offsets[owners.length]), ']']);
  }

  #runLength(owners: readonly Owner[], stamps: unknown[], index: number, known: number): number {
    const most = Math.min(owners.length - index, this.#owners.length - known);
    let count = 0;
    while (
      count < most &&
      owners[index + count] === this.#owners[known + count] &&
      stamps[index + count] === this.#stamps[known + count]
    )
      count++;
    return count;
  }

  #copyRun(first: number, count: number, index: number): void {
    const offsets = this.#spareOffsets;
    const from = this.#offsets[first] ?? 0;
    const until = this.#offsets[first + count] ?? 0;
    const to = offsets[index] ?? 0;
    this.#bytes.copy(this.#reserve(to, until - from), to, from, until);
    for (let item = 1; item <= count; item++)
      offsets[index + item] = (this.#offsets[first + item] ?? 0) + to - from;
  }

  #encode(owner: Owner, index: number): void {
    const text = `,${JSON.stringify(this.#itemOf(owner) ?? null)}`;
    const to = this.#spareOffsets[index] ?? 0;
    this.#spareOffsets[index + 1] = to + this.#reserve(to, Buffer.byteLength(text)).write(text, to);
  }

  #reserve(usedBytes: number, moreBytes: number): Buffer {
    if (usedBytes + moreBytes > this.#spare.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (usedBytes + moreBytes));
      this.#spare.copy(larger, 0, 0, usedBytes);
      this.#spare = larger;
    }
    return this.#spare;
  }
}
