import type { Tracked } from '../usage/tracked.js';
import type { ProcessUsage } from '../../ledger/run.js';
import type { Membership } from './membership.js';
import type { Process, ProcessTable } from './process-table.js';

/** A workload is listed again once this much of its CPU time is not that of the processes known to be running. */
const UNEXPLAINED_SHARE = 0.02;
const MAX_UNEXPLAINED_SECONDS = 0.02;
/** Less than a tick, as from a health probe that has come and gone, is looked into only once in these many samples. */
const TRIFLE_SECONDS = 0.01;
const TRIFLE_ROUNDS = 12;
/** User and system time each come in ticks, so a process can seem this far ahead of its cgroup. */
const MAX_AHEAD_SECONDS = 0.02;
/** Even an idle workload is listed now and then: the kernel may have reclaimed its memory. */
const RELIST_ROUNDS = 240;

/** Splits each workload's CPU time among its processes, reading as few of them as will account for it. */
export class Breakdown {
  readonly #table: ProcessTable;
  readonly #membership: Membership;
  #round = 0;

  constructor(table: ProcessTable, membership: Membership) {
    this.#table = table;
    this.#membership = membership;
  }

  sample(workloads: readonly Tracked[], round: number, nowTicks: number | undefined): ProcessUsage[] {
    this.#round = round;
    const isDue = (tracked: Tracked): boolean => tracked.isDue(round, RELIST_ROUNDS);
    const active = workloads.filter(
      (tracked) => tracked.cpuSeconds > 0 || tracked.membersChanged || isDue(tracked),
    );

    const running: Process[] = [];
    const queue = (process: Process): void => this.#queue(process, running);
    active.forEach((tracked) => tracked.running.forEach(queue));
    this.#table.read(running, () => false);

    const listed = active.filter(
      (tracked) => !isExplained(tracked, round) || tracked.membersChanged || isDue(tracked),
    );
    const others: Process[] = [];
    for (const tracked of listed.sort((a, b) => b.rank - a.rank)) this.#list(tracked, others);
    this.#table.read(
      others,
      ({ owner, skippedStats }) => skippedStats > 0 || (owner.controllerBytes === undefined && isDue(owner)),
    );
    for (const tracked of listed) this.#finishListing(tracked, nowTicks ?? this.#table.newestTicks + 1);

    const usage: ProcessUsage[] = [];
    active.forEach((tracked) => this.#book(tracked, usage));
    return usage;
  }

  #queue(process: Process, batch: Process[]): void {
    if (process.readInRound === this.#round) return;
    process.readInRound = this.#round;
    batch.push(process);
  }

  #list(tracked: Tracked, batch: Process[]): void {
    this.#membership.eachList(tracked, (pids, view) => {
      for (const pid of pids) {
        const process = this.#table.claim(pid, tracked, view);
        if (!process) continue;
        process.listedInRound = this.#round;
        if (process.skippedStats > 0) process.readInRound = -1;
        this.#queue(process, batch);
      }
    });
  }

  /** Runs after every listing, so that a process that moved has been claimed and keeps its past. */
  #finishListing(tracked: Tracked, nowTicks: number): void {
    tracked.running = [];
    for (const process of tracked.processes) {
      if (process.listedInRound !== this.#round) this.#table.drop(process);
      else if (process.statFile !== undefined || owedSeconds(process) > 0) tracked.running.push(process);
    }
    tracked.membersChanged = false;
    tracked.unexplainedSeconds = 0;
    tracked.listedAtTicks = nowTicks;
  }

  /** The processes never add up to more than their workload. */
  #book(tracked: Tracked, usage: ProcessUsage[]): void {
    let totalSeconds = 0;
    const { running } = tracked;
    let kept = 0;
    for (const process of running) {
      if (process.owner !== tracked) continue;
      const seconds = owedSeconds(process);
      totalSeconds += seconds;
      if (seconds === 0) this.#table.rest(process);
      if (seconds > 0) running[kept++] = process;
    }
    if (kept < running.length) running.length = kept;
    const scale = Math.min(1, tracked.cpuSeconds / totalSeconds);
    for (const process of running) {
      const cpuSeconds = owedSeconds(process) * scale;
      // Most processes are seen running only once.
      if (process.bookedSeconds > 0) this.#table.keepOpen(process);
      process.bookedSeconds =
        process.cpuSeconds - Math.min(MAX_AHEAD_SECONDS, owedSeconds(process) - cpuSeconds);
      if (cpuSeconds === 0) continue;
      const { pid, startTicks, name: comm } = process;
      usage.push({ pid, startTicks, comm, workloadKey: tracked.workload.key, cpuSeconds });
    }
  }
}

function owedSeconds({ cpuSeconds, bookedSeconds }: Process): number {
  return cpuSeconds - bookedSeconds;
}

/** Adds this interval to the workload's unexplained time, and says whether that is still small. */
function isExplained(tracked: Tracked, round: number): boolean {
  tracked.unexplainedSeconds += tracked.cpuSeconds;
  for (const process of tracked.running) {
    if (!tracked.processes.has(process)) return false;
    tracked.unexplainedSeconds -= owedSeconds(process);
  }
  const seconds = Math.abs(tracked.unexplainedSeconds);
  if (seconds <= Math.min(MAX_UNEXPLAINED_SECONDS, tracked.cpuSeconds * UNEXPLAINED_SHARE)) return true;
  return seconds < TRIFLE_SECONDS && tracked.running.length > 0 && !tracked.isDue(round, TRIFLE_ROUNDS);
}
