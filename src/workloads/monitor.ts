import type { Clock } from '../base/clock.js';
import { errorMessage } from '../base/errors.js';
import type { HostRoots } from '../base/host.js';
import type { Logger } from '../base/log.js';
import type { SourceStatus } from '../base/source-status.js';
import { Counters } from './cgroups/counters.js';
import { findLayout, type CgroupLayout } from './cgroups/hierarchies.js';
import { CgroupTree } from './cgroups/tree.js';
import { Watches } from './cgroups/watches.js';
import { rootPlacement } from './classify.js';
import { cgroupStatus } from './health.js';
import type { WorkloadProcesses } from './names/name-source.js';
import { Breakdown } from './processes/breakdown.js';
import { Membership } from './processes/membership.js';
import { ProcessTable } from './processes/process-table.js';
import { Procfs } from './processes/procfs.js';
import { chooseSampler, type SamplerSetting } from './sampler/choose.js';
import { Reader } from './sampler/reader.js';
import { STAT } from './sampler/sampler.js';
import {
  applyCheckpoint,
  isUsableCheckpoint,
  takeCheckpoint,
  type CheckpointParts,
  type WorkloadCheckpoint,
} from './usage/checkpoint.js';
import { CpuMeter } from './usage/cpu.js';
import { MemoryMeter } from './usage/memory.js';
import { Registry } from './usage/registry.js';
import type { Tracked } from './usage/tracked.js';
import { Tracker } from './usage/tracker.js';
import type { ProcessUsage, UsageSample, Workload, WorkloadUsage } from '../ledger/run.js';

export interface WorkloadMonitorOptions {
  roots: HostRoots;
  /** `native` throws an `InputError` where the addon does not load. */
  sampler: SamplerSetting;
  /** Whether samples break workloads down into processes. */
  processes: boolean;
  log: Logger;
  clock: Clock;
  /** Called when a workload exists, and again when it has its first process if it had none. `pidsOf` works inside it. */
  onAppear?: (workload: Workload) => void;
}

/** Who used the node's CPUs and memory, interval by interval. */
export class WorkloadMonitor implements WorkloadProcesses {
  readonly implementation: 'native' | 'typescript';
  /** Why `auto` did not get the addon. */
  readonly fallbackReason?: string;
  readonly #options: WorkloadMonitorOptions;
  readonly #reader: Reader;
  readonly #procfs: Procfs;
  readonly #registry = new Registry((tracked) => this.#release(tracked));
  readonly #membership: Membership;
  readonly #table: ProcessTable;
  readonly #breakdown: Breakdown;
  readonly #memory: MemoryMeter;
  readonly #cpu: CpuMeter;
  readonly #tracker: Tracker;
  readonly #trees: CgroupTree[];
  readonly #watches = new Watches(() => this.#trees.forEach((tree) => tree.checkUnwatched()));
  #layoutFailure: unknown;
  #started = false;
  #hasBaseline = false;
  #saved: WorkloadCheckpoint | undefined;

  constructor(options: WorkloadMonitorOptions) {
    const choice = chooseSampler(options.sampler);
    this.implementation = choice.implementation;
    this.fallbackReason = choice.fallbackReason;
    this.#options = options;
    const { hierarchies, memoryRoot } = this.#findLayout();
    const registry = this.#registry;
    const reader = (this.#reader = new Reader(choice.sampler));
    const procfs = (this.#procfs = new Procfs(options.roots.procfs));
    const membership = (this.#membership = new Membership(reader, procfs, registry, hierarchies));
    const memory = (this.#memory = new MemoryMeter(reader, registry, memoryRoot));
    const counters = new Counters(reader);
    this.#table = new ProcessTable(reader, procfs);
    this.#breakdown = new Breakdown(this.#table, membership);
    this.#tracker = new Tracker({
      ...{ reader, procfs, registry, counters, membership, memory },
      clock: options.clock,
      isHybrid: hierarchies.length > 1,
      onAppear: (workload) => this.#announce(workload),
    });
    const placement = rootPlacement({ talos: procfs.isTalos });
    this.#trees = hierarchies.map(
      (hierarchy) => new CgroupTree(hierarchy, placement, registry.system, this.#tracker, this.#watches),
    );
    this.#cpu = new CpuMeter(this.#trees, counters, registry, membership);
  }

  /** Finds the cgroups and begins to watch them. */
  start(): void {
    if (this.#started) return;
    this.#started = true;
    for (const tree of this.#trees) tree.start();
    this.#membership.scan();
    this.#tracker.isLive = true;
    if (this.#saved) applyCheckpoint(this.#saved, this.#checkpointParts());
    this.#saved = undefined;
  }

  /** The use since the last sample. The first only sets baselines, unless `restore` has. */
  sample(): UsageSample {
    this.start();
    const registry = this.#registry;
    const uptimeTicks = this.#procfs.uptimeTicks();
    this.#tracker.isCatchingUp = true;
    const mayHaveLostEvents = this.#watches.beginRound();
    for (const tree of this.#trees) tree.refresh(mayHaveLostEvents);
    this.#tracker.isCatchingUp = false;
    this.#membership.scan();
    // Reading the counters can bring new cgroups to light, so the list comes after it.
    const { count: cpuCount, busySeconds } = this.#procfs.cpu();
    this.#cpu.read();
    const all = [...registry.byKey.values()];
    this.#chargeCpu(all, cpuCount, busySeconds, uptimeTicks ?? this.#table.newestTicks + 1);
    this.#memory.readControllers(all);
    const processes = this.#sampleProcesses(all, uptimeTicks);
    const { totalBytes, usedBytes } = this.#procfs.memory();
    this.#memory.share(all, usedBytes);

    const workloads: WorkloadUsage[] = [];
    const nowSeconds = this.#options.clock.monotonicSeconds();
    all.forEach((tracked) => {
      const { cpuSeconds, exists, reported } = tracked;
      // One that was announced is reported at least once, so that whoever learnt of it also sees it end.
      if (exists || cpuSeconds > 0 || !reported || tracked === registry.system)
        workloads.push(tracked.usage(nowSeconds));
      tracked.reported = true;
      if (!exists) registry.drop(tracked);
    });
    registry.round++;
    registry.sampledAtTicks = uptimeTicks ?? this.#table.newestTicks + 1;
    return { cpuCount, memoryTotalBytes: totalBytes, workloads, processes };
  }

  /** Reads the process's cgroups now, so it also works for one that uses no CPU. Undefined if it has gone. */
  workloadOfPid(pid: number): Workload | undefined {
    const known = this.#table.byPid.get(pid);
    const owner = this.#membership.ownerOf(pid);
    // A cgroup.procs file may know better than a path that hides its workload.
    const isListed =
      known &&
      owner === this.#registry.system &&
      known.owner !== owner &&
      this.#membership.pidsOf(known.owner).includes(pid);
    return (isListed ? known.owner : owner)?.workload;
  }

  pidsOf(workloadKey: string): number[] {
    const tracked = this.#registry.byKey.get(workloadKey);
    return tracked ? this.#membership.pidsOf(tracked) : [];
  }

  isRunning(pid: number, startTicks: number): boolean {
    this.#reader.loadStats([this.#procfs.statPath(pid)]);
    return this.#reader.stat(0, STAT.startTicks) === startTicks && this.#reader.stat(0, STAT.exited) === 0;
  }

  status(): SourceStatus {
    return cgroupStatus(this.#options.roots.cgroupfs, this.#trees, this.#layoutFailure);
  }

  /** To be taken straight after `sample`, before the event loop turns. */
  checkpoint(): WorkloadCheckpoint {
    return takeCheckpoint(this.#checkpointParts());
  }

  /**
   * Makes the first sample cover the time since `checkpoint`; call it before that sample. Returns false, and changes
   * nothing, for one that is damaged or comes from another version, boot or set of hierarchies.
   */
  restore(checkpoint: unknown): boolean {
    if (this.#hasBaseline || !isUsableCheckpoint(checkpoint, this.#checkpointParts())) return false;
    this.#hasBaseline = true;
    if (this.#started) applyCheckpoint(checkpoint, this.#checkpointParts());
    else this.#saved = checkpoint;
    return true;
  }

  close(): void {
    this.#tracker.close();
    this.#watches.close();
    for (const tree of this.#trees) tree.close();
    for (const tracked of this.#registry.byKey.values()) this.#release(tracked);
  }

  #chargeCpu(all: Tracked[], cpuCount: number, busySeconds: number | undefined, nowTicks: number): void {
    const { system } = this.#registry;
    all.forEach((tracked) => tracked !== system && this.#tracker.readMembers(tracked, nowTicks));
    if (this.#hasBaseline) this.#cpu.charge(all, cpuCount, busySeconds);
    else this.#cpu.discard(busySeconds);
    this.#hasBaseline = true;
    all.forEach((tracked) => {
      if (tracked.awaitsProcess && tracked !== system && (tracked.cpuSeconds > 0 || tracked.membersChanged))
        this.#tracker.notice(tracked);
    });
  }

  /** Without the breakdown, processes are still read for the memory of workloads that have no controller. */
  #sampleProcesses(all: Tracked[], uptimeTicks: number | undefined): ProcessUsage[] {
    const { system, round } = this.#registry;
    if (this.#options.processes) return this.#breakdown.sample(all, round, uptimeTicks);
    const uncontrolled = all.filter((tracked) => tracked !== system && tracked.controllerBytes === undefined);
    this.#breakdown.sample(uncontrolled, round, uptimeTicks);
    for (const tracked of all) tracked.membersChanged = false;
    return [];
  }

  #checkpointParts(): CheckpointParts {
    return { bootId: this.#procfs.bootId, trees: this.#trees, registry: this.#registry, cpu: this.#cpu };
  }

  #findLayout(): CgroupLayout {
    try {
      return findLayout(this.#options.roots.cgroupfs);
    } catch (error) {
      this.#layoutFailure = error;
      return { hierarchies: [] };
    }
  }

  #release(tracked: Tracked): void {
    this.#memory.forget(tracked);
    for (const process of tracked.processes) this.#table.drop(process);
  }

  #announce(workload: Workload): void {
    try {
      this.#options.onAppear?.(workload);
    } catch (error) {
      this.#options.log.debug(
        { workload: workload.key },
        `Could not look up a new workload: ${errorMessage(error)}`,
      );
    }
  }
}
