import type { Clock } from '../../base/clock.js';
import type { Cgroup } from '../cgroups/cgroup.js';
import type { Counters } from '../cgroups/counters.js';
import { VIEW } from '../cgroups/hierarchies.js';
import type { TreeListener } from '../cgroups/tree.js';
import type { Placement } from '../classify.js';
import { MemberMeter } from '../processes/member-meter.js';
import type { Membership } from '../processes/membership.js';
import type { Procfs } from '../processes/procfs.js';
import type { Reader } from '../sampler/reader.js';
import type { Workload } from '../../ledger/run.js';
import type { MemoryMeter } from './memory.js';
import type { Registry } from './registry.js';
import type { Tracked } from './tracked.js';
import { YoungWorkloads } from './young.js';

export interface TrackerParts {
  clock: Clock;
  reader: Reader;
  procfs: Procfs;
  registry: Registry;
  counters: Counters;
  membership: Membership;
  memory: MemoryMeter;
  /** Whether there are several hierarchies, which may disagree about a process. */
  isHybrid: boolean;
  onAppear: (workload: Workload) => void;
}

/** Follows workloads between samples, so that one which comes and goes has been read before its cgroup is removed. */
export class Tracker implements TreeListener {
  /** False while the cgroups that were there before the daemon are found. */
  isLive = false;
  /** True while a sample looks for changes that no event told of, and whose time is therefore unknown. */
  isCatchingUp = false;
  readonly #parts: TrackerParts;
  readonly #young: YoungWorkloads;
  readonly #announced = new WeakSet<Tracked>();

  constructor(parts: TrackerParts) {
    this.#parts = parts;
    this.#young = new YoungWorkloads(parts.clock, (tracked, count) => this.#poll(tracked, count));
  }

  ownerOf(placement: Placement): Tracked | undefined {
    return this.#parts.registry.claim(placement);
  }

  added(cgroup: Cgroup): void {
    const { owner } = cgroup;
    const { counters, memory, registry } = this.#parts;
    // A name used again within one interval, as an HTCondor slot's is.
    if (!owner.exists) owner.awaitsProcess = true;
    if (!owner.exists && !owner.reported) owner.startedMonotonicSeconds ??= this.#eventSeconds();
    owner.endedMonotonicSeconds = undefined;
    owner.attach(cgroup);
    counters.open(cgroup);
    if (owner === registry.system) return;
    if (cgroup.isBoundary) memory.forget(owner);
    if (cgroup.isBoundary && this.isLive && !cgroup.reportsEmptying) this.#young.add(owner);
    this.notice(owner, cgroup);
  }

  removed(cgroup: Cgroup): void {
    const { counters, memory } = this.#parts;
    const { owner, above } = cgroup;
    counters.close(cgroup);
    owner.detach(cgroup);
    if (!owner.exists) owner.endedMonotonicSeconds = this.#eventSeconds();
    if (!cgroup.isBoundary) return;
    memory.forget(owner);
    if (!owner.exists) this.#young.delete(owner);
    // The parent may be next, and holds whatever this one did not report.
    if (this.isLive && above?.parent && !above.reportsEmptying) counters.read([above]);
  }

  membersChanged(cgroup: Cgroup): void {
    const { owner } = cgroup;
    const { registry, membership, isHybrid } = this.#parts;
    owner.membersChanged = true;
    if (owner === registry.system) return;
    this.#readCounters(owner);
    // A job's later steps are as short-lived as its first.
    if (!owner.hasCounter) this.#young.add(owner);
    if (owner.awaitsProcess) this.notice(owner, cgroup);
    else if (isHybrid && !owner.reported) membership.findHosts(owner, membership.pidsIn(cgroup));
  }

  /** Announces a workload that is new or has its first process, looking in `changed` alone where that is known. */
  notice(tracked: Tracked, changed?: Cgroup): void {
    if (!tracked.awaitsProcess) return;
    const { membership, isHybrid, onAppear } = this.#parts;
    const pids = changed ? membership.pidsIn(changed) : membership.pidsOf(tracked);
    if (pids.length > 0) {
      tracked.awaitsProcess = false;
      if (isHybrid) membership.findHosts(tracked, pids);
      if (this.isLive && !this.#reportsEmptying(tracked)) this.#young.add(tracked);
    } else if (this.#announced.has(tracked)) {
      return;
    }
    this.#announced.add(tracked);
    onAppear(tracked.workload);
  }

  /** Meters a workload that has no counter by its processes. */
  readMembers(tracked: Tracked, nowTicks: number): void {
    const { reader, procfs, membership, registry } = this.#parts;
    if (tracked.hasCounter) return void (tracked.meter = undefined);
    tracked.meter ??= new MemberMeter(registry.sampledAtTicks);
    tracked.gain(VIEW.members, tracked.meter.read(membership.pidsOf(tracked), reader, procfs, nowTicks));
  }

  close(): void {
    this.isLive = false;
    this.#young.close();
  }

  #eventSeconds(): number | undefined {
    return this.isLive && !this.isCatchingUp ? this.#parts.clock.monotonicSeconds() : undefined;
  }

  #poll(tracked: Tracked, count: number): boolean {
    const { procfs, membership, isHybrid, registry } = this.#parts;
    if (!tracked.exists) return false;
    this.#readCounters(tracked);
    if (!tracked.hasCounter) this.readMembers(tracked, procfs.uptimeTicks() ?? registry.sampledAtTicks);
    // A process joins its hierarchies one by one, so the first look may have been too early.
    if (count === 1 || count === 4) {
      this.notice(tracked);
      if (isHybrid) membership.findHosts(tracked);
    }
    return !this.#reportsEmptying(tracked);
  }

  /** Whether a v2 cgroup that is in use will announce the end. An unused twin announces nothing. */
  #reportsEmptying(tracked: Tracked): boolean {
    const files = tracked.tops.filter((top) => top.reportsEmptying).map((top) => top.eventsFile ?? '');
    return this.#parts.reader.counters(files, 'populated ').subarray(0, files.length).includes(1);
  }

  #readCounters(tracked: Tracked): void {
    for (const top of tracked.tops) this.#parts.counters.read([top]);
  }
}
