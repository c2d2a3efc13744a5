import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../../../base/clock.js';
import type { Pod } from './pod.js';

export interface PodEntry {
  /** Replaced only when a kept field changes. */
  pod: Pod;
  /** By container id. It outlasts the status, which shows only the last two runs of a container. */
  readonly containerNames: Map<string, string>;
}

const KEEP_DELETED_SECONDS = 600;
const MAX_DELETED_PODS = 2000;
export const MAX_PODS = 20_000;
const MAX_PAST_CONTAINERS = 32;

/** This node's pods, and those deleted so lately that their cgroups may still be asked about. */
export class PodIndex {
  readonly #clock: Clock;
  readonly #byUid = new Map<string, PodEntry>();
  readonly #byStaticUid = new Map<string, PodEntry>();
  readonly #byContainerId = new Map<string, PodEntry>();
  /** Oldest first. */
  readonly #deletedSeconds = new Map<string, number>();

  #revision = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get liveCount(): number {
    return this.#byUid.size - this.#deletedSeconds.size;
  }

  /** Further pods are not taken in. */
  get isFull(): boolean {
    return this.liveCount >= MAX_PODS;
  }

  /** While this stays the same, so does every look-up. */
  get revision(): number {
    return this.#revision;
  }

  /** A real UID goes first, since anyone who can create a pod can give it a mirror's annotation. */
  withUid(uid: string): PodEntry | undefined {
    return this.#byUid.get(uid) ?? this.#byStaticUid.get(uid);
  }

  /** Whether it has finished or been deleted. */
  isOver({ pod }: PodEntry): boolean {
    return pod.isFinished || this.#deletedSeconds.has(pod.uid);
  }

  withContainer(id: string): PodEntry | undefined {
    return this.#byContainerId.get(id);
  }

  put(pod: Pod): void {
    this.#revision += 1;
    this.#expire();
    let entry = this.#byUid.get(pod.uid);
    if (!entry && this.isFull) return;
    if (!entry) this.#byUid.set(pod.uid, (entry = { pod, containerNames: new Map() }));
    else if (!isDeepStrictEqual(entry.pod, pod)) entry.pod = pod;
    this.#deletedSeconds.delete(pod.uid);
    if (pod.staticUid) this.#byStaticUid.set(pod.staticUid, entry);

    const names = entry.containerNames;
    for (const { name, id, previousId } of pod.containers) {
      for (const known of [previousId, id].filter((text) => text !== undefined)) {
        names.delete(known);
        names.set(known, name);
        this.#byContainerId.set(known, entry);
      }
    }
    for (const id of names.keys()) {
      if (names.size <= 2 * pod.containers.length + MAX_PAST_CONTAINERS) break;
      names.delete(id);
      this.#byContainerId.delete(id);
    }
  }

  markDeleted(uid: string): void {
    if (this.#byUid.has(uid) && !this.#deletedSeconds.has(uid))
      this.#deletedSeconds.set(uid, this.#clock.monotonicSeconds());
  }

  keepOnly(uids: Set<string>): void {
    for (const uid of this.#byUid.keys()) if (!uids.has(uid)) this.markDeleted(uid);
  }

  #expire(): void {
    const oldestSeconds = this.#clock.monotonicSeconds() - KEEP_DELETED_SECONDS;
    for (const [uid, seconds] of this.#deletedSeconds) {
      if (seconds > oldestSeconds && this.#deletedSeconds.size <= MAX_DELETED_PODS) return;
      const entry = this.#byUid.get(uid);
      this.#deletedSeconds.delete(uid);
      this.#byUid.delete(uid);
      // A static pod's mirror may have been made again under a new UID.
      const drop = (index: Map<string, PodEntry>, key = ''): boolean =>
        index.get(key) === entry && index.delete(key);
      drop(this.#byStaticUid, entry?.pod.staticUid);
      for (const id of entry?.containerNames.keys() ?? []) drop(this.#byContainerId, id);
    }
  }
}
