import type { Range } from '../base/range.js';
import type { GpuModel, NodeModel } from '../impact/node-model.js';
import type { ComponentEnergy } from '../sensors/metering.js';
import type { GpuProcess } from '../sensors/source.js';
import type { WorkloadDetails } from '../workloads/names/name-source.js';
import type { UsageSample, Workload } from './run.js';

export interface GpuUser extends GpuProcess {
  /** The system's key when the PID cannot be seen. */
  workloadKey: string;
}

/** One card in one interval, whether or not a sensor covers it. */
export interface GpuInterval {
  id: string;
  minorNumber?: number;
  model: GpuModel;
  joules: number | undefined;
  coversGap?: boolean;
  busyRatio?: number;
  users: GpuUser[];
}

/** What a kWh costs in this interval. An absent factor leaves its column untouched. */
export interface Rates {
  pue: Range;
  gramsPerKwh: Range;
  marketGramsPerKwh?: number;
  marginalGramsPerKwh?: number;
  mineralsGramsPerKwh?: number;
  primaryJoulesPerKwh?: number;
  /** WUE, which by definition applies to the IT energy, without the PUE. */
  waterLitresPerKwh?: number;
}

/** What the ledger asks about workloads. Every answer comes from memory. */
export interface Directory {
  describe(workload: Workload): WorkloadDetails | 'pending' | undefined;
  /** What is known of a workload whose names have not all arrived. */
  describeSoFar(workload: Workload): WorkloadDetails | undefined;
  forget(workload: Workload): void;
  isRunning(pid: number, startTicks: number): boolean;
}

/** Everything the ledger needs to book one interval. */
export interface Interval {
  seconds: number;
  endMonotonicSeconds: number;
  endUnixSeconds: number;
  /** It spans a time in which the daemon was down. */
  isRecovered?: boolean;
  model: NodeModel;
  cpu: ComponentEnergy;
  /** The shares of the CPU's energy that its `core` and `uncore` zones measured. */
  cpuParts?: { core: number; uncore: number };
  memory: ComponentEnergy;
  gpus: GpuInterval[];
  /** This node's share of a whole-machine meter. */
  platformJoules: number | undefined;
  usage: UsageSample;
  rates: Rates;
}
