import type { SourceStatus } from '../../base/source-status.js';
import type { Workload } from '../../ledger/run.js';

/** What is set aside for a workload, used or not. */
export interface Reservation {
  cpus?: number;
  memoryBytes?: number;
  /** Whole cards, where only their number is known. */
  gpuCount?: number;
  /** Cards by UUID or by minor number in decimal. */
  gpuIds?: string[];
}

/** What an orchestrator, scheduler or runtime knows about a workload. Plain data: it is stored with the books. */
export interface WorkloadDetails {
  /** Replaces the path's id as the `id` label, as a Slurm job number does its SLUID. */
  id?: string;
  name?: string;
  /** Where the path hid it, or shows a static pod's hash. */
  podUid?: string;
  namespace?: string;
  pod?: string;
  container?: string;
  ownerKind?: string;
  owner?: string;
  /** The name of the Kubernetes Job that a pod belongs to, which tells one run of a CronJob from the next. */
  batchJob?: string;
  user?: string;
  account?: string;
  partition?: string;
  /** Allow-listed pod labels, under their final Prometheus names (`label_team`). */
  extraLabels?: Record<string, string>;
  reservation?: Reservation;
  /** For the whole job, across its pods and nodes. */
  carbonBudgetGrams?: number;
  /** When the scheduler will stop it, where it has a time limit. */
  deadlineUnixSeconds?: number;
}

/** A view of the running processes, for sources that learn from them. */
export interface WorkloadProcesses {
  /** The PIDs now in the workload's cgroups. */
  pidsOf(workloadKey: string): number[];
}

/** One place that names workloads. No method throws or waits on a network: trouble shows in `status()`. */
export interface NameSource {
  /** Begins any background work and returns; it does not wait for a server. */
  start(): Promise<void>;
  /**
   * `undefined`: not this source's workload. `pending`: it is, but the names have not arrived.
   * Called as soon as a workload appears and then every interval, so it answers from memory, with the same object while nothing changed.
   */
  describe(workload: Workload): WorkloadDetails | 'pending' | undefined;
  /** What is known of a `pending` workload, from memory: a container's pod, a job's user and limits. */
  describeSoFar?(workload: Workload): WorkloadDetails | undefined;
  /** The workload has ended and will not be asked about again. */
  forget?(workload: Workload): void;
  /** `undefined` for a source that is always on and has had nothing to do. */
  status(): SourceStatus | undefined;
  close(): Promise<void>;
}
