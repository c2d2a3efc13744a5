import type { ProcessUsage } from './run.js';
import { labelText } from './account-labels.js';
import { dynamicJoules } from './energy-pool.js';
import type { Directory, Interval } from './interval.js';
import type { NodePools } from './node-energy.js';
import { ProcessEntry, type ComponentAmounts } from './process-entry.js';
import type { OpenRun } from './open-run.js';
import { ENERGY } from './totals.js';

/** The processes that have a series, at most `maxProcesses` of them. */
export class ProcessTable {
  readonly #entries = new Set<ProcessEntry>();
  /** A PID has several entries after an exec, a move to another cgroup or its reuse. */
  readonly #byPid = new Map<number, ProcessEntry[]>();
  readonly #maxProcesses: number;
  /** Those that ran in the last interval. */
  #running: ProcessEntry[] = [];

  constructor(maxProcesses: number) {
    this.#maxProcesses = maxProcesses;
  }

  entries(): IterableIterator<ProcessEntry> {
    return this.#entries.values();
  }

  restore(entries: ProcessEntry[]): void {
    for (const entry of entries.slice(0, this.#maxProcesses)) this.#add(entry);
  }

  /** Breaks down the rows of an interval that has been split. */
  book(interval: Interval, pools: NodePools, runs: Map<string, OpenRun>): void {
    if (this.#maxProcesses === 0) return;
    this.#running.forEach((entry) => entry.rest());
    this.#running = [];
    const { processes } = interval.usage;
    const gpuJoulesByPid = gpuJoulesOfProcesses(interval, pools);
    const seenCpuSeconds = new Map<string, number>();
    processes.forEach(({ runKey, cpuSeconds }) =>
      seenCpuSeconds.set(runKey, (seenCpuSeconds.get(runKey) ?? 0) + cpuSeconds),
    );

    const newcomers = new Map<number, ProcessEntry>();
    processes.forEach((usage) => {
      const open = runs.get(usage.runKey);
      const entry = open && this.#entryFor(usage, open);
      if (!entry) return;
      // Process clocks and cgroup counters are read moments apart; the processes must not get more than their account.
      const accountCpuSeconds = Math.max(open.cpuSeconds, seenCpuSeconds.get(usage.runKey) ?? 0);
      const cpuShare = usage.cpuSeconds > 0 ? usage.cpuSeconds / accountCpuSeconds : 0;
      const gpuJoules = gpuJoulesByPid.get(usage.pid) ?? 0;
      const watts = processWatts(open, cpuShare, gpuJoules, interval.seconds);
      entry.add(usage.startTicks, usage.cpuSeconds, watts, interval.seconds);
      entry.seenMonotonicSeconds = interval.endMonotonicSeconds;
      this.#running.push(entry);
      if (!this.#entries.has(entry) && (cpuShare > 0 || gpuJoules > 0)) newcomers.set(usage.pid, entry);
    });
    if (newcomers.size > 0) this.#admit([...newcomers.values()]);
  }

  /** Drops the processes that have exited. Each is asked about once per retention, and only while it does not run. */
  expire(nowMonotonicSeconds: number, retentionSeconds: number, directory: Directory): void {
    this.#entries.forEach((entry) => {
      entry.seenMonotonicSeconds ??= nowMonotonicSeconds;
      if (nowMonotonicSeconds - entry.seenMonotonicSeconds <= retentionSeconds) return;
      if (directory.isRunning(entry.pid, entry.startTicks)) entry.seenMonotonicSeconds = nowMonotonicSeconds;
      else for (const ofProcess of this.#entriesOfProcess(entry)) this.#remove(ofProcess);
    });
  }

  /** The process's entry, or a new one that is not yet in the table. */
  #entryFor({ pid, comm: name }: ProcessUsage, { account, run }: OpenRun): ProcessEntry | undefined {
    // A job's id may still change with its names, from a SLUID to a number.
    if (!account.labels && run.kind === 'job') return undefined;
    const comm = labelText(name);
    const kind = account.labels?.kind ?? run.kind;
    const id = account.labels?.id ?? labelText(run.id);
    // By its labels and not its start time, so that two entries can never be the same series.
    const known = this.#byPid
      .get(pid)
      ?.find((entry) => entry.comm === comm && entry.kind === kind && entry.id === id);
    return known ?? new ProcessEntry(pid, comm, kind, id);
  }

  /** At the cap a newcomer replaces the smallest entry, if it used more in one interval than that one has in all. */
  #admit(newcomers: ProcessEntry[]): void {
    const room = this.#maxProcesses - this.#entries.size;
    if (newcomers.length > room) newcomers.sort((a, b) => b.allJoules - a.allJoules);
    const contenders = newcomers.splice(room);
    const losers = contenders.length > 0 ? this.#outdoneBy(contenders) : [];
    for (const entry of losers) this.#remove(entry);
    for (const entry of [...newcomers, ...contenders.slice(0, losers.length)]) this.#add(entry);
  }

  /** One entry for each of the `contenders`, largest first, that beats the smallest one left. */
  #outdoneBy(contenders: ProcessEntry[]): ProcessEntry[] {
    const entries = [...this.#entries];
    // Sorting bare numbers costs a fraction of sorting the entries.
    const joules = new Float64Array(entries.length);
    entries.forEach((entry, index) => (joules[index] = entry.allJoules));
    const rising = joules.toSorted();
    let count = 0;
    while ((contenders[count]?.allJoules ?? 0) > (rising[count] ?? Infinity)) count++;
    const mostJoules = rising[count - 1] ?? -1;
    return entries
      .filter((_, index) => (joules[index] ?? 0) <= mostJoules)
      .reverse()
      .sort((a, b) => a.allJoules - b.allJoules)
      .slice(0, count);
  }

  /** They go together, since Kepler's families add them up. */
  #entriesOfProcess({ pid, startTicks }: ProcessEntry): ProcessEntry[] {
    return this.#byPid.get(pid)?.filter((entry) => entry.startTicks === startTicks) ?? [];
  }

  #add(entry: ProcessEntry): void {
    this.#entries.add(entry);
    this.#byPid.set(entry.pid, [...(this.#byPid.get(entry.pid) ?? []), entry]);
  }

  #remove(entry: ProcessEntry): void {
    this.#entries.delete(entry);
    const others = this.#byPid.get(entry.pid)?.filter((known) => known !== entry) ?? [];
    if (others.length > 0) this.#byPid.set(entry.pid, others);
    else this.#byPid.delete(entry.pid);
  }
}

/** Its CPU time's part of the CPU and memory energy, its GPU energy, and the part of `other` that those brought. */
function processWatts({ row }: OpenRun, cpuShare: number, gpu: number, seconds: number): ComponentAmounts {
  const cpu = row.sum(ENERGY.cpu.dynamic);
  const memory = row.sum(ENERGY.memory.dynamic);
  const accountJoules = cpu + memory + row.sum(ENERGY.gpu.dynamic);
  const otherShare = accountJoules > 0 ? ((cpu + memory) * cpuShare + gpu) / accountJoules : cpuShare;
  return {
    cpu: (cpu * cpuShare) / seconds,
    memory: (memory * cpuShare) / seconds,
    gpu: gpu / seconds,
    other: (row.sum(ENERGY.other.dynamic) * otherShare) / seconds,
  };
}

function gpuJoulesOfProcesses({ gpus, isRecovered }: Interval, pools: NodePools): Map<number, number> {
  const joulesByPid = new Map<number, number>();
  gpus.forEach(({ users }, index) => {
    const pool = pools.gpus[index];
    const totalWeight = users.reduce((total, { weight }) => total + weight, 0);
    if (!pool || totalWeight === 0 || isRecovered) return;
    for (const { pid, weight } of users) {
      joulesByPid.set(pid, (joulesByPid.get(pid) ?? 0) + (dynamicJoules(pool) * weight) / totalWeight);
    }
  });
  return joulesByPid;
}
