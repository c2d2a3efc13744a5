// Doubles as a JSON string of base64, in the machine's byte order: exact, and far cheaper to write than decimals.
import { JsonBytes } from './json-bytes.js';

const ALPHABET = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
/** The two characters for each twelve bits. */
const PAIRS = new Uint16Array(
  Uint8Array.from({ length: 2 * 4096 }, (_, at) => ALPHABET[at % 2 === 0 ? at >> 7 : (at >> 1) & 63] ?? 0)
    .buffer,
);

/** The writer uses its buffers again, so a result is valid until its next call. `fill` must set all `count` numbers. */
export function doublesWriter(): (count: number, fill: (numbers: Float64Array) => void) => JsonBytes {
  let numbers = new Float64Array();
  let pairs = new Uint16Array();
  return (count, fill) => {
    if (numbers.length < count) {
      numbers = new Float64Array(Math.ceil(count * 1.5));
      pairs = new Uint16Array(2 * Math.ceil(numbers.byteLength / 3));
    }
    fill(numbers);
    const bytes = Buffer.from(numbers.buffer, 0, count * Float64Array.BYTES_PER_ELEMENT);
    const triples = Math.floor(bytes.length / 3);
    encodeTriples(bytes, triples, pairs);
    const rest = bytes.toString('base64', 3 * triples);
    return new JsonBytes(['"', Buffer.from(pairs.buffer, 0, 4 * triples), `${rest}"`]);
  };
}

export function parseDoubles(text: string): Float64Array {
  return new Float64Array(new Uint8Array(Buffer.from(text, 'base64')).buffer);
}

/** Node's own encoder can only make strings, which came to a quarter of all the daemon's garbage. */
function encodeTriples(bytes: Uint8Array, triples: number, pairs: Uint16Array): void {
  for (let triple = 0; triple < triples; triple++) {
    const bits =
      ((bytes[3 * triple] ?? 0) << 16) | ((bytes[3 * triple + 1] ?? 0) << 8) | (bytes[3 * triple + 2] ?? 0);
    pairs[2 * triple] = PAIRS[bits >> 12] ?? 0;
    pairs[2 * triple + 1] = PAIRS[bits & 4095] ?? 0;
  }
}
