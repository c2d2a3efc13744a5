// A checksummed JSON object: the line "wattledger-books VERSION BYTES CRC32", then that many bytes.
import { crc32 } from 'node:zlib';
import { NewerFormatError, parseJsonObject, readBounded } from './files.js';
import type { JsonBytes } from './json-bytes.js';

const MAGIC = 'wattledger-books ';
/** Version 2 holds runs, which a reader of version 1 would take for damage. */
const VERSION = 2;
const MAX_HEADER_BYTES = 64;
const MAX_BYTES = 256 * 1024 * 1024;

/** `torn` starts as a frame does, so an interrupted write explains it; `foreign` does not. */
export type Frame = Record<string, unknown> | 'missing' | 'torn' | 'foreign';

const checksum = (bytes: Buffer): string => crc32(bytes).toString(16).padStart(8, '0');

let scratch = Buffer.alloc(0);

/** The frame is valid until the next call: one buffer serves them all, so that saving leaves no garbage. */
export function encodeFrame(json: string | JsonBytes): Buffer {
  const pieces = typeof json === 'string' ? [json] : json.pieces;
  const frameBytes = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), MAX_HEADER_BYTES + 1);
  if (scratch.length < frameBytes) scratch = Buffer.allocUnsafeSlow(2 * frameBytes);
  let end = MAX_HEADER_BYTES;
  for (const piece of pieces)
    end += typeof piece === 'string' ? scratch.write(piece, end) : piece.copy(scratch, end);
  end += scratch.write('\n', end);
  const body = scratch.subarray(MAX_HEADER_BYTES, end);
  const header = `${MAGIC}${VERSION} ${body.length} ${checksum(body)}\n`;
  scratch.write(header, MAX_HEADER_BYTES - header.length);
  return scratch.subarray(MAX_HEADER_BYTES - header.length, end);
}

/** Bytes after the frame are left from a longer one, and are ignored. */
export function readFrame(path: string): Frame {
  const bytes = readBounded(path, MAX_BYTES);
  if (typeof bytes === 'string') return bytes;
  const start = bytes.toString('latin1', 0, MAX_HEADER_BYTES);
  if (!MAGIC.startsWith(start.slice(0, MAGIC.length))) return 'foreign';
  const version = Number.parseInt(start.slice(MAGIC.length), 10);
  if (version > VERSION) throw new NewerFormatError(path, version);
  const header = /^\S+ [12] (\d+) (\w{8})\n/.exec(start);
  if (!header) return 'torn';
  const body = bytes.subarray(header[0].length, header[0].length + Number(header[1]));
  return (checksum(body) === header[2] && parseJsonObject(body.toString())) || 'torn';
}
