import type { Cgroup } from '../cgroups/cgroup.js';
import type { View } from '../cgroups/hierarchies.js';
import type { MemberMeter } from '../processes/member-meter.js';
import type { Process } from '../processes/process-table.js';
import type { File } from '../sampler/sampler.js';
import type { Workload, WorkloadKind, WorkloadUsage } from '../../ledger/run.js';

/** When hierarchies disagree about a process, the higher kind has it. */
const KIND_RANKS: Record<WorkloadKind, number> = {
  system: 0,
  service: 1,
  session: 2,
  pod: 3,
  container: 4,
  vm: 5,
  job: 6,
};

/** The running state of one workload. */
export class Tracked {
  readonly cgroups = new Set<Cgroup>();
  /** Its top cgroups: usually one in each hierarchy. */
  tops: Cgroup[] = [];
  /** The workload whose cgroup holds this one's. */
  parent: Tracked | undefined;
  /** The kind's rank, with a tie going to the v1 side, where a hybrid host's runtimes work. */
  rank: number;
  /** In the last sample's list of processes; used only on a node without cgroups. */
  seenInProc = false;
  reported = false;
  /** When an event told of its first cgroup and of the removal of its last. */
  startedMonotonicSeconds: number | undefined;
  endedMonotonicSeconds: number | undefined;

  /** By view: CPU time seen since the last sample. */
  readonly gainSeconds: [number, number, number] = [0, 0, 0];
  /** By view: CPU time seen, less CPU time charged. Not above zero after a sample. */
  readonly carrySeconds: [number, number, number] = [0, 0, 0];
  /** By view: the other workload whose counter runs when this one's processes do. */
  readonly hosts: (Tracked | undefined)[] = [undefined, undefined, undefined];
  hostsFound = false;
  hasCounter = false;
  meter: MemberMeter | undefined;
  /** The charge for the last interval. */
  cpuSeconds = 0;

  awaitsProcess = true;
  membersChanged = true;
  readonly processes = new Set<Process>();
  /** The processes that ran in the last interval in which any was read. */
  running: Process[] = [];
  /** CPU time charged since the processes were last listed, which the running ones do not account for. */
  unexplainedSeconds = 0;
  residentBytes = 0;

  /** Undefined until they have been looked for. */
  memoryFiles: File[] | undefined;
  /** The sample that last read them. */
  memoryRound = -1;
  /** What those files said, children included. */
  controllerBytes: number | undefined;
  memoryBytes = 0;

  constructor(
    readonly workload: Workload,
    /** See `Placement.maker`. */
    readonly maker: string,
    /** Spreads slow work over the samples. */
    readonly serial: number,
    /** The sample count when it appeared. */
    readonly firstRound: number,
    /** A process that started after this, in ticks since boot, has not been seen here yet. */
    public listedAtTicks: number,
  ) {
    this.rank = KIND_RANKS[workload.kind] * 4;
  }

  get exists(): boolean {
    return this.cgroups.size > 0 || this.seenInProc;
  }

  attach(cgroup: Cgroup): void {
    this.cgroups.add(cgroup);
    this.membersChanged = true;
    if (!cgroup.isBoundary || !cgroup.above) return;
    this.tops.push(cgroup);
    this.parent ??= cgroup.above.owner;
    this.rank = Math.max(this.rank, KIND_RANKS[this.workload.kind] * 4 + cgroup.hierarchy.view);
    this.hosts[cgroup.hierarchy.view] ??= cgroup.above.owner;
  }

  detach(cgroup: Cgroup): void {
    this.cgroups.delete(cgroup);
    this.membersChanged = true;
    if (cgroup.isBoundary) this.tops = this.tops.filter((top) => top !== cgroup);
  }

  gain(view: View, seconds: number): void {
    this.gainSeconds[view] += seconds;
  }

  usage(nowMonotonicSeconds: number): WorkloadUsage {
    const { workload, cpuSeconds, memoryBytes } = this;
    const started = this.reported ? undefined : this.startedMonotonicSeconds;
    const ended = this.endedMonotonicSeconds;
    return {
      workload,
      cpuSeconds,
      memoryBytes,
      startedSecondsAgo: started === undefined ? undefined : nowMonotonicSeconds - started,
      endedSecondsAgo: ended === undefined ? undefined : nowMonotonicSeconds - ended,
    };
  }

  /** True once in every `rounds` samples. */
  isDue(round: number, rounds: number): boolean {
    return (round + this.serial) % rounds === 0;
  }
}
