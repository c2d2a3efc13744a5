import { existsSync, renameSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '../base/log.js';
import { asidePath, flushToDisk, writeInPlace } from './files.js';
import { encodeFrame } from './frame.js';
import { jsonObject, type JsonBytes } from './json-bytes.js';
import { HEAD_NAME, SLOT_NAMES, slotName, type Head, type SavedBooks, type Slot } from './saved-books.js';

/** Overwrites the two slots in turn, so that one is always whole. The caller holds the folder's lock. */
export class BooksWriter {
  readonly #dir: string;
  readonly #bootId: string | undefined;
  readonly #log: Logger;
  #generation: number;
  #current: boolean;

  /** Throws if the folder cannot be written. */
  constructor(dir: string, bootId: string | undefined, saved: SavedBooks, log: Logger) {
    this.#dir = dir;
    this.#bootId = bootId;
    this.#log = log;
    this.#generation = saved.newest?.generation ?? 0;
    this.#current = saved.current;
    for (const name of saved.damaged) this.#setAside(name, 'it is cut short or fails its checksum');
    this.#announceWrite();
    // Otherwise a host crash could bring back the last run's "closed", long after higher values were served.
    flushToDisk(join(dir, HEAD_NAME));
  }

  write(jobs: Pick<Slot, 'lastJobSequence' | 'pendingJobs' | 'recordedJobs'>, books: JsonBytes): void {
    const generation = this.#generation + 1;
    const slot = jsonObject({ generation, bootId: this.#bootId, ...jobs, books });
    this.#announceWrite();
    writeInPlace(join(this.#dir, slotName(generation)), encodeFrame(slot));
    this.#generation = generation;
    this.#writeHead('committed');
    this.#current = true;
  }

  /** Stops a restart from resuming the saved counters. False if the folder allows no way of saying so. */
  markBehind(): boolean {
    this.#current = false;
    try {
      this.#writeHead('behind');
    } catch {
      try {
        // A full copy-on-write file system refuses even an overwrite. Books without a head are not resumed.
        unlinkSync(join(this.#dir, HEAD_NAME));
      } catch {
        return false;
      }
    }
    return true;
  }

  setAsideAll(reason: string): void {
    this.markBehind();
    for (const name of SLOT_NAMES) if (existsSync(join(this.#dir, name))) this.#setAside(name, reason);
    this.#generation = 0;
    this.#announceWrite();
  }

  close(): void {
    if (!this.#current) return;
    for (const name of SLOT_NAMES) if (existsSync(join(this.#dir, name))) flushToDisk(join(this.#dir, name));
    this.#writeHead('closed');
    flushToDisk(join(this.#dir, HEAD_NAME));
    flushToDisk(this.#dir);
  }

  #announceWrite(): void {
    this.#writeHead(this.#current ? 'writing' : 'behind');
  }

  #writeHead(state: Head['state']): void {
    const head: Head = { generation: this.#generation, bootId: this.#bootId, state };
    writeInPlace(join(this.#dir, HEAD_NAME), encodeFrame(JSON.stringify(head).padEnd(127)));
  }

  #setAside(name: string, reason: string): void {
    const path = join(this.#dir, name);
    const aside = asidePath(path);
    renameSync(path, aside);
    this.#log.warn(`${path} is damaged (${reason}) and was set aside as ${aside}.`);
  }
}
