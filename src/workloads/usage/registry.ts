import type { Placement } from '../classify.js';
import { SYSTEM_WORKLOAD } from '../../ledger/run.js';
import { Tracked } from './tracked.js';

/** The workloads that exist, and those that ended since the last sample. */
export class Registry {
  readonly system = new Tracked(SYSTEM_WORKLOAD, '', 0, 0, Infinity);
  readonly byKey = new Map([[SYSTEM_WORKLOAD.key, this.system]]);
  /** The number of samples taken. */
  round = 0;
  /** The time of the last sample, in ticks since boot. */
  sampledAtTicks = Infinity;
  readonly #onDrop: (tracked: Tracked) => void;
  #serial = 0;

  constructor(onDrop: (tracked: Tracked) => void) {
    this.#onDrop = onDrop;
  }

  /** The workload that a path names, unless the path only imitates it. */
  find({ workload, maker }: Placement): Tracked | undefined {
    const known = this.byKey.get(workload.key);
    return known?.maker === maker ? known : undefined;
  }

  /**
   * As `find`, but starts tracking a new workload. A user can name a cgroup after another's container: the
   * name goes to root's cgroup if there is one, and otherwise to the first.
   */
  claim(placement: Placement): Tracked | undefined {
    const { workload, maker } = placement;
    const known = this.byKey.get(workload.key);
    if (known && (known.maker === maker || maker !== '')) return this.find(placement);
    if (known) this.#evict(known);
    const tracked = new Tracked(workload, maker, ++this.#serial, this.round, this.sampledAtTicks);
    this.byKey.set(workload.key, tracked);
    return tracked;
  }

  /** Forgets a workload that has ended. The system never does. */
  drop(tracked: Tracked): void {
    if (tracked === this.system) return;
    this.byKey.delete(tracked.workload.key);
    this.#onDrop(tracked);
  }

  /** Gives an imitation's cgroups back to the workload that made them. */
  #evict(imitation: Tracked): void {
    const maker = this.byKey.get(imitation.maker) ?? this.system;
    for (const cgroup of imitation.cgroups) {
      cgroup.owner = maker;
      cgroup.placement = {
        ...cgroup.placement,
        workload: maker.workload,
        maker: maker.maker,
        zone: 'sealed',
      };
      maker.cgroups.add(cgroup);
    }
    imitation.cgroups.clear();
    imitation.tops = [];
    this.#onDrop(imitation);
  }
}
