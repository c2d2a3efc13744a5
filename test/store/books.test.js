import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encodeFrame } from '../../src/store/frame.js';
import { readSavedBooks } from '../../src/store/saved-books.js';
import { defaultStateDir } from '../../src/store/state-dir.js';
import { tempTree, writeTree } from '../support/files.js';
import { job } from './job.js';
import { asIfKilled, filesOf, open, sequencesOf } from './support.js';

/** A running store that has served 1, 2 and 3; the newest is in books.1. */
async function afterThreeCommits() {
  const dir = tempTree();
  const { store } = await open(dir);
  for (const total of [1, 2, 3]) store.commit({ total }, [job(total)]);
  return { dir, store };
}

const flipped = (bytes, index) => Buffer.from(bytes).fill(bytes.at(index) ^ 1, index, index + 1);

describe('continuity', () => {
  test('a new folder restores nothing, and is closed to other users', async () => {
    const dir = join(tempTree(), 'a', 'b');
    const { store, warnings } = await open(dir);
    store.commit({}, [job(1)]);
    expect([store.restored, warnings()]).toEqual([undefined, []]);
    for (const name of ['.', ...readdirSync(dir)]) expect(statSync(join(dir, name)).mode & 0o007).toBe(0);
  });

  test.each([
    ['killed', 'boot-1', 'same-boot'],
    ['closed', 'boot-1', 'same-boot'],
    ['closed', 'boot-2', 'clean-shutdown'],
    ['killed', 'boot-2', 'host-crash'],
    ['killed', undefined, 'host-crash'],
  ])('%s, then opened in %s: %s, however often it is opened', async (ending, bootId, continuity) => {
    let { dir, store } = await afterThreeCommits();
    if (ending === 'closed') await store.close();
    for (let time = 0; time < 2; time++) {
      dir = asIfKilled(dir);
      ({ store } = await open(dir, { bootId }));
      expect(store.restored).toMatchObject({ books: { total: 3 }, continuity });
      expect(store.lastJobSequence).toBe(3);
    }
  });

  test('a clean shutdown vouches for one restart only', async () => {
    const { dir, store } = await afterThreeCommits();
    await store.close();
    await open(dir, { bootId: 'boot-2' });
    expect((await open(asIfKilled(dir), { bootId: 'boot-3' })).store.restored.continuity).toBe('host-crash');
  });

  test('a commit cut at any byte leaves books at least as new as those served', async () => {
    const { dir, store } = await afterThreeCommits();
    const files = filesOf(dir);
    store.commit({ total: 4 }, [job(4)]);
    const after = filesOf(dir);
    const writing = encodeFrame(
      JSON.stringify({ generation: 3, bootId: 'boot-1', state: 'writing' }).padEnd(127),
    );
    const scratch = tempTree(files);
    const seen = new Set();
    for (const [name, bytes] of [
      ['books.head', writing],
      ...['books.0', 'books.head'].map((n) => [n, after[n]]),
    ]) {
      for (let cut = 0; cut <= bytes.length; cut++) {
        writeTree(scratch, { [name]: Buffer.concat([bytes.subarray(0, cut), files[name].subarray(cut)]) });
        const { newest, current, damaged } = readSavedBooks(scratch, 'boot-1');
        expect({ current, damaged }).toEqual({ current: true, damaged: [] });
        seen.add(newest.books.total);
      }
      files[name] = bytes;
    }
    expect([...seen]).toEqual([3, 4]);
  });
});

describe('damage', () => {
  test('to the newest slot is set aside, restarts the counters, and repeats no job', async () => {
    const { dir } = await afterThreeCommits();
    const damaged = flipped(filesOf(dir)['books.1'], 100);
    const copy = asIfKilled(dir, { 'books.1': damaged, 'books.1.damaged-1': 'earlier' });
    const { store, warnings } = await open(copy);
    expect(store.restored).toMatchObject({ books: { total: 2 }, continuity: 'host-crash' });
    expect(warnings()).toEqual([expect.stringContaining('books.1.damaged-2')]);
    store.commit({ total: 0 }, []);
    expect(filesOf(copy)).toMatchObject({
      'books.1.damaged-1': Buffer.from('earlier'),
      'books.1.damaged-2': damaged,
    });

    // The older books hold job 3 open, and close it again, here after one more restart.
    const { store: next } = await open(asIfKilled(copy));
    next.commit({ total: 1 }, [job(3), job(4)]);
    expect((await next.queryJobs({})).map(({ id }) => id)).toEqual(['1001', '1002', '1003', '1004']);
  });

  test.each([
    ['books.0', 'garbage', 'same-boot'],
    ['books.0', '', 'same-boot'],
    ['books.head', 'garbage', 'host-crash'],
  ])('to %s (%j) is set aside and leaves the newest books: %s', async (name, content, continuity) => {
    const copy = asIfKilled((await afterThreeCommits()).dir, { [name]: content });
    expect((await open(copy)).store.restored).toMatchObject({ books: { total: 3 }, continuity });
    expect(String(filesOf(copy)[`${name}.damaged-1`])).toBe(content);
  });

  test('a deleted newest slot restarts the counters', async () => {
    const copy = asIfKilled((await afterThreeCommits()).dir);
    rmSync(join(copy, 'books.1'));
    expect((await open(copy)).store.restored.continuity).toBe('host-crash');
  });

  test('to every file starts afresh and keeps them all', async () => {
    const names = Object.keys(filesOf((await afterThreeCommits()).dir));
    const dir = tempTree(Object.fromEntries(names.map((name) => [name, `rubbish in ${name}`])));
    const { store } = await open(dir);
    store.commit({ total: 1 }, [job(1)]);
    expect([store.restored, store.status().state]).toEqual([undefined, 'up']);
    for (const name of names) expect(String(filesOf(dir)[`${name}.damaged-1`])).toBe(`rubbish in ${name}`);
  });

  test('books that the daemon rejects are set aside, and the job log stays', async () => {
    const copy = asIfKilled((await afterThreeCommits()).dir);
    const before = filesOf(copy);
    const { store, warnings } = await open(copy);
    store.setAsideBooks('a counter is negative');
    expect(warnings()[0]).toContain('a counter is negative');
    expect(filesOf(copy)['books.1.damaged-1']).toEqual(before['books.1']);
    expect((await open(asIfKilled(copy))).store.restored).toBeUndefined();
    store.commit({ total: 1 }, [job(4)]);
    const { store: next } = await open(asIfKilled(copy));
    expect(next.restored).toMatchObject({ books: { total: 1 }, continuity: 'same-boot' });
    expect(await sequencesOf(next)).toEqual([1, 2, 3, 4]);
  });
});

describe('format versions', () => {
  const fixtures = join(import.meta.dirname, 'fixtures');

  test.each(readdirSync(fixtures))('a folder of %s opens', async (version) => {
    const { store, warnings } = await open(asIfKilled(join(fixtures, version)));
    expect(store.restored).toMatchObject({ books: { total: 3 }, continuity: 'same-boot' });
    expect(await store.queryJobs({})).toEqual([job(1), job(2), job(3)]);
    expect(warnings()).toEqual([]);
  });

  test.each([
    ['books.0', 'wattledger-books 3 anything'],
    ['jobs-000000000009.jsonl', '{"format":"wattledger-jobs","version":2}\nanything'],
  ])('a newer %s leaves the whole folder untouched', async (name, content) => {
    const dir = asIfKilled(join(fixtures, 'v1'), { [name]: content });
    const before = filesOf(dir);
    const { store, warnings } = await open(dir);
    store.commit({ total: 1 }, []);
    await store.close();
    expect(filesOf(dir)).toEqual(before);
    expect(warnings()).toEqual([expect.stringMatching(/format version [23].*Run the release/)]);
  });
});

test.each([
  [{ STATE_DIRECTORY: '/a:/b', HOME: '/h' }, 0, '/a'],
  [{ XDG_STATE_HOME: '/x' }, 0, '/var/lib/wattledger'],
  [{ XDG_STATE_HOME: '/x', HOME: '/h' }, 1000, '/x/wattledger'],
  [{ XDG_STATE_HOME: 'relative', HOME: '/h' }, 1000, '/h/.local/state/wattledger'],
])('the default folder for %j and uid %i', (env, uid, dir) => {
  expect(defaultStateDir(env, uid)).toBe(dir);
});
