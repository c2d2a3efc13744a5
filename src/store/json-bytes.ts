/**
 * JSON in pieces. Most of the books is names that do not change, so those are encoded once. A node whose pods come and
 * go saves in most intervals, and there one JSON.stringify for each save nearly doubles the daemon's CPU time.
 */
export class JsonBytes {
  constructor(readonly pieces: Piece[]) {}

  toString(): string {
    return this.pieces.join('');
  }
}

type Piece = Buffer | string;

/** The JSON of an object in which any direct value may be JsonBytes already. */
export function jsonObject(fields: object): JsonBytes {
  const pieces: Piece[] = [];
  let text = '';
  for (const name in fields) {
    const value = (fields as Record<string, unknown>)[name];
    if (value === undefined) continue;
    text += `${text === '' && pieces.length === 0 ? '{' : ','}${JSON.stringify(name)}:`;
    if (value instanceof JsonBytes) {
      pieces.push(text, ...value.pieces);
      text = '';
    } else {
      text += JSON.stringify(value);
    }
  }
  return new JsonBytes([...pieces, text === '' && pieces.length === 0 ? '{}' : `${text}}`]);
}
