export type WorkloadKind = 'container' | 'pod' | 'vm' | 'job' | 'service' | 'session' | 'system';

export type Scheduler = 'slurm' | 'pbs' | 'lsf' | 'nomad' | 'htcondor';

/** What a cgroup's path says about its owner. Plain data: it is stored with the books. */
export interface Workload {
  /** Unique on the node: `kind/id`, or `job/scheduler/id`. The system's is `system/system`. */
  key: string;
  kind: WorkloadKind;
  id: string;
  podUid?: string;
  /** For a container: docker, containerd, crio, podman, lxc, ecs, or absent when the path does not tell. For a VM: libvirt or proxmox. */
  runtime?: string;
  scheduler?: Scheduler;
  /** The owner's user id, where the path holds it. */
  uid?: number;
}

export const SYSTEM_WORKLOAD: Workload = { key: 'system/system', kind: 'system', id: 'system' };

/** One workload in one interval. A pod's figures leave out its containers'. */
export interface WorkloadUsage {
  /** The same object in every interval of the workload's life. */
  workload: Workload;
  cpuSeconds: number;
  memoryBytes: number;
  /** Where it was seen to appear or to go within the interval: how long before the sample. */
  startedSecondsAgo?: number;
  endedSecondsAgo?: number;
}

/** A process that used CPU time in the interval. */
export interface ProcessUsage {
  pid: number;
  /** In clock ticks since boot; with the PID, it tells a process from a later one of the same number. */
  startTicks: number;
  /** Valid UTF-8. */
  comm: string;
  workloadKey: string;
  cpuSeconds: number;
}

export interface UsageSample {
  /** Online logical CPUs now. */
  cpuCount: number;
  memoryTotalBytes: number;
  /**
   * Every workload that exists, or that used CPU time since the last sample, and always the system.
   * One that is missing from the next sample has ended. The CPU times add up to the node's busy time.
   */
  workloads: WorkloadUsage[];
  processes: ProcessUsage[];
}
