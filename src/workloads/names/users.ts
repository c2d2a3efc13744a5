import { join, resolve } from 'node:path';
import type { Clock } from '../../base/clock.js';
import { commandOutput } from './command.js';
import { detached, readHostFile } from './host-file.js';

export interface User {
  name: string;
  home?: string;
}

const KEEP_SECONDS = 600;
const MAX_USERS = 4096;
const MAX_PASSWD_BYTES = 16 * 1024 * 1024;

/** The host's users by uid. */
export class Users {
  readonly #rootfs: string;
  readonly #clock: Clock;
  readonly #known = new Map<number, Promise<User | undefined>>();
  #clearedSeconds = -Infinity;

  constructor(rootfs: string, clock: Clock) {
    this.#rootfs = rootfs;
    this.#clock = clock;
  }

  /** Never rejects. */
  find(uid: number): Promise<User | undefined> {
    const nowSeconds = this.#clock.monotonicSeconds();
    if (nowSeconds - this.#clearedSeconds > KEEP_SECONDS || this.#known.size >= MAX_USERS) {
      this.#known.clear();
      this.#clearedSeconds = nowSeconds;
    }
    const known = this.#known.get(uid);
    if (known) return known;
    const search = this.#search(uid);
    this.#known.set(uid, search);
    // A directory service that was away may be back for the next asker.
    void search.then((user) => user ?? this.#known.delete(uid));
    return search;
  }

  async #search(uid: number): Promise<User | undefined> {
    const read = (path: string): Promise<string | undefined> =>
      readHostFile(join(this.#rootfs, path), MAX_PASSWD_BYTES).catch(() => undefined);
    const local = passwdEntry(await read('etc/passwd'), uid);
    if (local) return local;
    // In a container, getent would answer for the image's users, not the host's.
    if (resolve(this.#rootfs) === '/') {
      const entry = await commandOutput('getent', ['passwd', String(uid)]).catch(() => undefined);
      if (entry) return passwdEntry(entry, uid);
    }
    const [, name] = /^NAME=(.+)$/m.exec((await read(`run/systemd/users/${uid}`)) ?? '') ?? [];
    return name === undefined ? undefined : { name: detached(name) };
  }
}

function passwdEntry(passwd: string | undefined, uid: number): User | undefined {
  const line = new RegExp(`^([^:#+\\n][^:\\n]*):[^:\\n]*:${uid}:[^:\\n]*:[^:\\n]*:([^:\\n]*)`, 'm');
  const [, name, home] = line.exec(passwd ?? '') ?? [];
  return name === undefined ? undefined : { name: detached(name), home: home ? detached(home) : undefined };
}
