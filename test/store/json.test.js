import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonObject } from '../../src/store/json-bytes.js';
import { doublesWriter, parseDoubles } from '../../src/store/json-doubles.js';
import { JsonList } from '../../src/store/json-list.js';

const FUZZ = { seed: 5, numRuns: 200 };

test("doubles are written as Node's own base64, whatever the writer held before", () => {
  const write = doublesWriter();
  const property = fc.property(fc.float64Array({ noNaN: true, maxLength: 40 }), (given) => {
    const text = JSON.parse(write(given.length, (numbers) => numbers.set(given)));
    expect(text).toBe(Buffer.from(given.buffer).toString('base64'));
    expect(parseDoubles(text)).toEqual(given);
  });
  fc.assert(property, FUZZ);
});

test('a list follows its owners as they come, go, move and change', () => {
  const item = fc.option(fc.record({ name: fc.string({ unit: 'binary' }) }), { nil: undefined });
  const step = fc.record({
    present: fc.shuffledSubarray([0, 1, 2, 3, 4, 5]),
    isSorted: fc.boolean(),
    changes: fc.array(fc.tuple(fc.nat(5), item), { maxLength: 2 }),
  });
  const property = fc.property(fc.array(step, { minLength: 5 }), (steps) => {
    const items = [];
    const list = new JsonList((owner) => items[owner]);
    for (const { present, isSorted, changes } of steps) {
      for (const [owner, next] of changes) items[owner] = next;
      const owners = isSorted ? present.toSorted() : present;
      expect(String(list.write(owners))).toBe(JSON.stringify(owners.map((owner) => items[owner])));
    }
  });
  fc.assert(property, FUZZ);
});

test('a list encodes only what is new', () => {
  const encoded = [];
  const list = new JsonList(String, (owner) => encoded.push(owner));
  for (const owners of ['abc', 'acd', 'acd', 'cxd']) list.write([...owners]);
  expect(encoded.join('')).toBe('abcdx');
});

test.each([[{}], [{ gone: undefined }], [{ a: [1], gone: undefined, 'b"': 'é' }]])(
  'the object %j is written as JSON.stringify writes it, also inside another',
  (fields) => {
    const nested = jsonObject({ inner: jsonObject(fields), after: 1 });
    expect(String(nested)).toBe(JSON.stringify({ inner: fields, after: 1 }));
  },
);
