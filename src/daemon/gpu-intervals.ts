import type { Logger } from '../base/log.js';
import type { GpuModel } from '../impact/node-model.js';
import type { GpuInterval } from '../ledger/interval.js';
import type { GpuProcess, GpuReading } from '../sensors/source.js';
import { SYSTEM_WORKLOAD, type Workload } from '../ledger/run.js';

/** Ties the processes that a GPU driver reports to their workloads. */
export class GpuIntervals {
  readonly #log: Logger;
  readonly #workloadOfPid: (pid: number) => Workload | undefined;
  /** From the last interval: the driver still reports the last work of a process that has exited. */
  #knownKeys = new Map<number, string>();
  #hinted = false;

  constructor(log: Logger, workloadOfPid: (pid: number) => Workload | undefined) {
    this.#log = log;
    this.#workloadOfPid = workloadOfPid;
  }

  build(cards: GpuReading[], models: GpuModel[]): GpuInterval[] {
    const keys = new Map<number, string>();
    const keyOf = (process: GpuProcess): string => {
      const key = keys.get(process.pid) ?? this.#find(process);
      keys.set(process.pid, key);
      return key;
    };
    const intervals = models.map((model, index): GpuInterval => {
      const card = cards[index];
      if (!card) return { id: `described-${index}`, model, joules: undefined, users: [] };
      const { id, minorNumber, joules, coversGap, busyRatio } = card;
      const users = card.processes.map((process) => ({ ...process, workloadKey: keyOf(process) }));
      return { id, minorNumber, model, joules, coversGap, busyRatio, users };
    });
    this.#knownKeys = keys;
    return intervals;
  }

  #find({ pid, heldShare }: GpuProcess): string {
    const key = this.#workloadOfPid(pid)?.key ?? this.#knownKeys.get(pid);
    if (key === undefined && heldShare > 0 && !this.#hinted) {
      this.#hinted = true;
      this.#log.warn(
        `GPU process ${pid} is not visible, so its energy goes to the system account. Run wattledger in the host's ` +
          "PID namespace (hostPID: true, or --pid=host) with --host.procfs set to the host's /proc.",
      );
    }
    return key ?? SYSTEM_WORKLOAD.key;
  }
}
