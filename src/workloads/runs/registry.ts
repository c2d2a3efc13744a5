import { SYSTEM_RUN, type Run, type Workload, type WorkloadKind } from '../../ledger/run.js';
import type { Cgroup } from '../cgroups/cgroup.js';
import type { Placement } from '../classify.js';

/** When hierarchies disagree about a process, the higher kind has it. */
const KIND_RANKS: Record<WorkloadKind, number> = {
  system: 0,
  service: 4,
  session: 8,
  pod: 12,
  container: 16,
  vm: 20,
  job: 24,
};

interface Place {
  /** See `Placement.creator`. */
  readonly creator: string;
  readonly cgroups: Set<Cgroup>;
  /** Its top cgroups: usually one in each hierarchy. */
  roots: readonly Cgroup[];
  /** The kind's rank, with a tie going to the v1 side, where a hybrid host's runtimes work. */
  rank: number;
  exists: boolean;
}

/** Where a run is. Only the registry writes to it. */
export type RunPlace = Readonly<Omit<Place, 'cgroups'>> & { readonly cgroups: ReadonlySet<Cgroup> };

const newPlace = (creator: string, rank: number, exists = true): Place => ({
  creator,
  cgroups: new Set(),
  roots: [],
  rank,
  exists,
});
const NOWHERE = newPlace('', 0, false);

/** The runs that exist, those that went since the last sample, and the cgroups of each. */
export class Registry {
  /** The number of samples taken. */
  round = 0;
  /** The time of the last sample, in ticks since boot. */
  sampledAtTicks = Infinity;
  readonly #places = new Map([[SYSTEM_RUN, newPlace('', 0)]]);
  readonly #byKey = new Map([[SYSTEM_RUN.key, SYSTEM_RUN]]);
  readonly #latest = new Map([[SYSTEM_RUN.workloadKey, SYSTEM_RUN]]);
  /** Keeps this daemon's keys apart from those in the books that it resumes. */
  readonly #keyPrefix = Math.random().toString(36).slice(2, 10);
  #serial = 0;

  /** Oldest first. */
  all(): Run[] {
    return [...this.#places.keys()];
  }

  map<Result>(visit: (run: Run, place: RunPlace) => Result): Result[] {
    const results: Result[] = [];
    this.#places.forEach((place, run) => results.push(visit(run, place)));
    return results;
  }

  withKey(runKey: string): Run | undefined {
    return this.#byKey.get(runKey);
  }

  latestOf(workloadKey: string): Run | undefined {
    return this.#latest.get(workloadKey);
  }

  placeOf(run: Run): RunPlace {
    return this.#places.get(run) ?? NOWHERE;
  }

  /** The run whose cgroup holds this one's. */
  parentOf(run: Run): Run | undefined {
    return this.placeOf(run).roots[0]?.above?.owner;
  }

  /** The run that a path names, unless the path only imitates it. */
  find({ workload, creator }: Placement): Run | undefined {
    const known = this.#latest.get(workload.key);
    return known && this.placeOf(known).creator === creator ? known : undefined;
  }

  /**
   * As `find`, but a workload whose cgroups have all gone starts a new run. A user can name a cgroup after another's
   * container: the name goes to root's cgroup if there is one, and otherwise to the first.
   */
  claim(placement: Placement): Run | undefined {
    const { workload, creator } = placement;
    const known = this.#latest.get(workload.key);
    const place = known && this.#places.get(known);
    if (place?.exists && (place.creator === creator || creator !== '')) return this.find(placement);
    if (place?.exists) this.#evict(place);
    return this.#open(workload, workload.key, creator);
  }

  attach(cgroup: Cgroup): void {
    const place = this.#places.get(cgroup.owner);
    place?.cgroups.add(cgroup);
    if (!place || !cgroup.isBoundary || !cgroup.above) return;
    place.roots = [...place.roots, cgroup];
    place.rank = Math.max(place.rank, KIND_RANKS[cgroup.owner.kind] + cgroup.hierarchy.view);
  }

  detach(cgroup: Cgroup): void {
    const place = this.#places.get(cgroup.owner);
    if (!place?.cgroups.delete(cgroup)) return;
    if (cgroup.isBoundary) place.roots = place.roots.filter((root) => root !== cgroup);
    if (place.cgroups.size === 0) this.end(cgroup.owner);
  }

  end(run: Run): void {
    const place = this.#places.get(run);
    if (place && run !== SYSTEM_RUN) place.exists = false;
  }

  /** Ends a run whose cgroups remain, and hands them to the next. */
  succeed(run: Run): Run {
    const { creator, cgroups } = this.placeOf(run);
    const next = this.#open(run, run.workloadKey, creator);
    for (const cgroup of [...cgroups]) {
      this.detach(cgroup);
      cgroup.owner = next;
      this.attach(cgroup);
    }
    return next;
  }

  /** For a run that turns out to be one from before a restart. Nobody may have been told its key yet. */
  resume(run: Run, savedKey: string): void {
    this.#byKey.delete(run.key);
    this.#byKey.set(savedKey, Object.assign(run, { key: savedKey }));
  }

  drop(run: Run): void {
    this.#places.delete(run);
    this.#byKey.delete(run.key);
    if (this.#latest.get(run.workloadKey) === run) this.#latest.delete(run.workloadKey);
  }

  #open(workload: Workload, workloadKey: string, creator: string): Run {
    const { kind, id, podUid, runtime, scheduler, task, uid } = workload;
    const key = `${this.#keyPrefix}.${++this.#serial}`;
    // Every field is named, so that all runs have one shape for the compiler.
    const run = { key, workloadKey, kind, id, podUid, runtime, scheduler, task, uid } satisfies Record<
      keyof Run,
      unknown
    >;
    this.#places.set(run, newPlace(creator, KIND_RANKS[run.kind]));
    this.#byKey.set(run.key, run);
    this.#latest.set(workloadKey, run);
    return run;
  }

  /** Gives an imitation's cgroups back to the run that made them. */
  #evict(imitation: Place): void {
    const owner = this.#latest.get(imitation.creator) ?? SYSTEM_RUN;
    const workload = { ...owner, key: owner.workloadKey };
    for (const cgroup of imitation.cgroups) {
      cgroup.owner = owner;
      cgroup.placement = {
        ...cgroup.placement,
        workload,
        creator: this.placeOf(owner).creator,
        zone: 'sealed',
      };
      this.#places.get(owner)?.cgroups.add(cgroup);
    }
    imitation.cgroups.clear();
    imitation.roots = [];
    imitation.exists = false;
  }
}
