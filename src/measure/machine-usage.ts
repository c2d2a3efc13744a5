import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Procfs } from '../workloads/processes/procfs.js';
import { toBytePath } from '../workloads/sampler/sampler.js';
import { readBytes } from '../workloads/sampler/typescript-sampler.js';
import { SYSTEM_RUN, type UsageSample, type Run } from '../ledger/run.js';
import type { Subject } from './subject.js';

export const MEASURED_RUN: Run = {
  key: 'measured',
  workloadKey: 'service/measured',
  kind: 'service',
  id: 'measured',
};

/** /proc/stat moves in ticks, so it can trail the subject's finer count by this much on each CPU. */
const MAX_LAG_SECONDS_PER_CPU = 0.02;

/** The machine as two workloads: the subject, and everything else, wattledger included. */
export class MachineUsage {
  readonly #root: string;
  readonly #procfs: Procfs;
  readonly #subject: Subject;
  #last: { cpuSeconds: number; memoryBytes: number; busySeconds: number | undefined } | undefined;
  #lagSeconds = 0;

  constructor(procfs: string, subject: Subject) {
    this.#root = procfs;
    this.#procfs = new Procfs(procfs);
    this.#subject = subject;
  }

  /** False if the rest of the machine's CPU time cannot be read. */
  get seesNeighbours(): boolean {
    return this.#last?.busySeconds !== undefined;
  }

  /** The use since the last call. */
  sample(): UsageSample {
    const { count, busySeconds } = this.#procfs.cpu();
    const now = { ...this.#subject.sample(), busySeconds: busySeconds ?? this.#last?.busySeconds };
    const last = this.#last ?? now;
    this.#last = now;
    const cpuSeconds = now.cpuSeconds - last.cpuSeconds;
    const machineSeconds = (busySeconds ?? NaN) - (last.busySeconds ?? NaN) || 0;
    const restSeconds = machineSeconds - cpuSeconds - this.#lagSeconds;
    this.#lagSeconds = Math.min(Math.max(0, -restSeconds), MAX_LAG_SECONDS_PER_CPU * count);

    const { totalBytes, usedBytes } = this.#procfs.memory();
    // A process that has just ended held its memory until then. Shared pages count in each process, hence the cap.
    const memoryBytes = Math.min(usedBytes, Math.max(now.memoryBytes, last.memoryBytes));
    const runs = [
      { run: MEASURED_RUN, cpuSeconds, memoryBytes },
      {
        run: SYSTEM_RUN,
        cpuSeconds: Math.max(0, restSeconds),
        memoryBytes: usedBytes - memoryBytes,
      },
    ];
    return { cpuCount: count, memoryTotalBytes: totalBytes, runs, processes: [] };
  }

  /** Takes a PID of the host's namespace, as GPU drivers give them. Undefined for one that cannot be seen. */
  runOfPid(hostPid: number): Run | undefined {
    const { isKernel, isOwnNamespace } = this.#procfs;
    const status = readBytes(toBytePath(join(this.#root, `${hostPid}/status`)), 8192);
    const pid = isKernel && !isOwnNamespace ? this.#localPid(hostPid, status) : hostPid;
    if (pid !== undefined && this.#subject.has(pid)) return MEASURED_RUN;
    return status === undefined ? undefined : SYSTEM_RUN;
  }

  #localPid(hostPid: number, status = ''): number | undefined {
    try {
      const isNeighbour =
        readlinkSync(join(this.#root, `${hostPid}/ns/pid`)) !== readlinkSync('/proc/self/ns/pid');
      return isNeighbour ? undefined : Number(/^NSpid:.*\s(\d+)$/m.exec(status)?.[1]);
    } catch {
      return undefined;
    }
  }
}
