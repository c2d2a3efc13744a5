import { execFileSync } from 'node:child_process';
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_PENDING_JOBS } from '../../src/store/pending-jobs.js';
import { tempTree } from '../support/files.js';
import { describeWith } from '../support/requirements.js';
import { job } from './job.js';
import { asIfKilled, open, sequencesOf } from './support.js';

async function recover({ store, clock }, books) {
  const stateAfterCommit = () => (clock.advance(10), store.commit(books, []), store.status().state);
  await expect.poll(stateAfterCommit, { timeout: 30_000 }).toBe('up');
}

const restart = async (dir) => (await open(asIfKilled(dir))).store;

test('a folder that cannot be made warns once, and gets everything when it can be', async () => {
  const root = tempTree({ blocked: 'a file' });
  const dir = join(root, 'blocked', 'state');
  const opened = await open(dir);
  for (const total of [1, 2]) opened.store.commit({ total }, [job(total)]);
  expect(opened.store.status()).toMatchObject({ source: 'state', state: 'failing', tried: [dir] });
  expect(await sequencesOf(opened.store)).toEqual([1, 2]);
  rmSync(join(root, 'blocked'));
  await recover(opened, { total: 3 });
  const next = await restart(dir);
  expect(next.restored).toMatchObject({ books: { total: 3 }, continuity: 'same-boot' });
  expect(await sequencesOf(next)).toEqual([1, 2]);
  expect(opened.warnings()).toHaveLength(1);
});

test('records made before a folder with history appears are numbered after that history', async () => {
  const dir = join(tempTree({ state: 'a file' }), 'state');
  const { store } = await open(dir);
  store.commit({ total: 1 }, [job(1, { id: 'new' })]);
  rmSync(dir);
  renameSync(asIfKilled(join(import.meta.dirname, 'fixtures', 'v1')), dir);
  await store.close();
  const next = await restart(dir);
  expect((await next.queryJobs({})).map(({ id }) => id)).toEqual(['1001', '1002', '1003', 'new']);
  expect(next.restored.books).toEqual({ total: 1 });
});

test('a folder removed under the daemon is made and locked again', async () => {
  const dir = tempTree();
  const opened = await open(dir);
  rmSync(dir, { recursive: true });
  opened.store.commit({ total: 1 }, [job(1)]);
  await recover(opened, { total: 2 });
  await expect(open(dir)).rejects.toThrow(/in use/);
  expect(await sequencesOf(await restart(dir))).toEqual([1]);
});

test('a slot that cannot be written keeps a restart from resuming lower books', async () => {
  const dir = tempTree();
  const { store } = await open(dir);
  store.commit({ total: 1 }, []);
  mkdirSync(join(dir, 'books.0'));
  store.commit({ total: 2 }, [job(1)]);
  const next = await restart(dir);
  expect(next.restored).toMatchObject({ books: { total: 1 }, continuity: 'host-crash' });
  expect(await sequencesOf(next)).toEqual([1]);
});

test('records held in memory are bounded, and their loss is told', async () => {
  const { store } = await open(join(tempTree({ state: 'a file' }), 'state'));
  store.commit(
    {},
    Array.from({ length: MAX_PENDING_JOBS + 5 }, (_, index) => job(index + 1)),
  );
  expect((await sequencesOf(store))[0]).toBe(6);
  expect(store.status().detail).toContain('5 job record(s)');
});

describeWith({ root: true, tools: ['mount', 'umount'] }, 'on a small disk of its own', () => {
  function smallDisk() {
    const dir = tempTree();
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', dir]);
    onTestFinished(() => execFileSync('umount', ['--lazy', dir]));
    const fill = () => expect(() => writeFileSync(join(dir, 'hog'), Buffer.alloc(300_000))).toThrow(/ENOSPC/);
    return { dir, fill, remount: (mode) => execFileSync('mount', ['-o', `remount,${mode}`, dir]) };
  }

  test('a full disk loses no record, and books that no longer fit are not resumed', async () => {
    const { dir, fill } = smallDisk();
    const opened = await open(dir);
    for (const total of [1, 2]) opened.store.commit({ total }, []);
    fill();
    opened.store.commit({ total: 3 }, [job(1)]);
    expect(opened.store.status().remedy).toContain('Free some space');
    const early = await restart(dir);
    expect([early.restored.continuity, await sequencesOf(early)]).toEqual(['same-boot', [1]]);

    opened.store.commit({ total: 4, filler: 'x'.repeat(20_000) }, [job(2)]);
    expect((await restart(dir)).restored).toMatchObject({ books: { total: 3 }, continuity: 'host-crash' });
    rmSync(join(dir, 'hog'));
    await recover(opened, { total: 5 });
    const late = await restart(dir);
    expect(late.restored).toMatchObject({ books: { total: 5 }, continuity: 'same-boot' });
    expect(await sequencesOf(late)).toEqual([1, 2]);
    expect(opened.warnings()).toHaveLength(1);
  });

  test('books overtaken while the disk was read-only are not resumed, then or later', async () => {
    const { dir, remount } = smallDisk();
    const { store } = await open(dir);
    store.commit({ total: 1 }, [job(1)]);
    remount('ro');
    store.commit({ total: 2 }, []);
    expect(store.status().state).toBe('denied');
    await expect(open(dir)).rejects.toThrow(/in use/);
    await store.close();

    const { store: readOnly } = await open(dir);
    expect([readOnly.restored.continuity, await sequencesOf(readOnly)]).toEqual(['host-crash', [1]]);
    await readOnly.close();

    remount('rw');
    const { store: writable } = await open(dir);
    expect(writable.restored.continuity).toBe('host-crash');
    writable.commit({ total: 0 }, []);
    await writable.close();
    expect((await open(dir)).store.restored.continuity).toBe('same-boot');
  });
});
