import { expect, test } from 'vitest';
import { Saver } from '../../src/daemon/saver.js';
import { openBooks, usage, workload } from '../support/books.js';

const service = workload('service', 'a');
const job = workload('job', '7', { scheduler: 'pbs' });

/** `book` says whether that interval was saved. */
function saving() {
  const books = openBooks();
  const store = { commits: 0, state: 'up', commit: () => store.commits++, status: () => store };
  const saver = new Saver(store, books.ledger);
  const book = (...workloads) => {
    const before = store.commits;
    saver.note(books.book({ seconds: 5, workloads }), { monotonicSeconds: books.nowSeconds });
    return store.commits > before;
  };
  book();
  return { books, store, saver, book };
}

test('an interval that nobody asks for is saved every 30 s, and one that is served once', () => {
  const { store, saver, book } = saving();
  expect(Array.from({ length: 6 }, () => book(usage(service, 1)))).toEqual([
    false,
    false,
    false,
    false,
    false,
    true,
  ]);
  book();
  saver.save();
  saver.save();
  expect(store.commits).toBe(3);
});

test('a job is saved when it starts, is named, has used a tenth more, and ends', () => {
  const { books, book } = saving();
  expect([book(usage(job, 10)), book(usage(job, 0.6)), book(usage(job, 0.6))]).toEqual([true, false, true]);
  books.details.set(job.key, { user: 'ada' });
  expect([book(usage(job, 0)), book(usage(job, 0)), book(), book()]).toEqual([true, false, true, false]);
});

test('a folder in trouble is tried at every interval', () => {
  const { store, book } = saving();
  store.state = 'failing';
  expect([book(), book()]).toEqual([true, true]);
});
