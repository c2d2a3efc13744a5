import type { ProcessUsage, Run } from '../../ledger/run.js';
import { isDue, PerRun } from '../runs/per-run.js';
import type { Registry } from '../runs/registry.js';
import type { CpuMeter } from '../usage/cpu.js';
import type { Membership } from './membership.js';
import type { Process, ProcessTable } from './process-table.js';

/** A run is listed again once this much of its CPU time is not that of the processes known to be running. */
const UNEXPLAINED_SHARE = 0.02;
const MAX_UNEXPLAINED_SECONDS = 0.02;
/** Less than a tick, as from a health probe that has come and gone, is looked into only once in these many samples. */
const TRIFLE_SECONDS = 0.01;
const TRIFLE_ROUNDS = 12;
/** User and system time each come in ticks, so a process can seem this far ahead of its cgroup. */
const MAX_AHEAD_SECONDS = 0.02;
/** Even an idle run is listed now and then: the kernel may have reclaimed its memory. */
const RELIST_ROUNDS = 240;

interface Listing {
  readonly turn: number;
  isStale: boolean;
  /** The processes that ran in the last interval in which any was read. */
  running: Process[];
  /** CPU time charged since the processes were last listed, which the running ones do not account for. */
  unexplainedSeconds: number;
}

export interface BreakdownParts {
  registry: Registry;
  membership: Membership;
  cpu: CpuMeter;
  table: ProcessTable;
}

/** Splits each run's CPU time among its processes, reading as few of them as will account for it. */
export class Breakdown {
  readonly #parts: BreakdownParts;
  readonly #listings = new PerRun<Listing>((turn) => ({
    turn,
    isStale: true,
    running: [],
    unexplainedSeconds: 0,
  }));

  constructor(parts: BreakdownParts) {
    this.#parts = parts;
  }

  /** For when a process may have come or gone. */
  relist(run: Run): void {
    this.#listings.of(run).isStale = true;
  }

  /** `needsSizes` says of a run whether its memory is that of its processes. */
  sample(
    runs: readonly Run[],
    nowTicks: number | undefined,
    needsSizes: (run: Run) => boolean,
  ): ProcessUsage[] {
    const { registry, cpu, table } = this.#parts;
    const mustList = (listing: Listing): boolean =>
      listing.isStale || isDue(listing, registry.round, RELIST_ROUNDS);
    const active = runs.filter((run) => mustList(this.#listings.of(run)) || cpu.secondsOf(run) > 0);

    const running: Process[] = [];
    const queue = (process: Process): void => this.#queue(process, running);
    active.forEach((run) => this.#listings.of(run).running.forEach(queue));
    table.read(running, () => false);

    const listed = active.filter((run) => !this.#isExplained(run) || mustList(this.#listings.of(run)));
    const others: Process[] = [];
    listed.sort((a, b) => registry.placeOf(b).rank - registry.placeOf(a).rank);
    for (const run of listed) this.#list(run, others);
    table.read(
      others,
      ({ owner, skippedStats }) =>
        skippedStats > 0 ||
        (isDue(this.#listings.of(owner), registry.round, RELIST_ROUNDS) && needsSizes(owner)),
    );
    for (const run of listed) this.#finishListing(run, nowTicks ?? table.newestTicks + 1);

    const usage: ProcessUsage[] = [];
    active.forEach((run) => this.#book(run, usage));
    return usage;
  }

  forget(run: Run): void {
    this.#listings.delete(run);
  }

  #queue(process: Process, batch: Process[]): void {
    const { round } = this.#parts.registry;
    if (process.readInRound === round) return;
    process.readInRound = round;
    batch.push(process);
  }

  #list(run: Run, batch: Process[]): void {
    const { membership, table, registry } = this.#parts;
    membership.eachList(run, (pids, view) => {
      for (const pid of pids) {
        const process = table.claim(pid, run, view);
        if (!process) continue;
        process.listedInRound = registry.round;
        if (process.skippedStats > 0) process.readInRound = -1;
        this.#queue(process, batch);
      }
    });
  }

  /** Runs after every listing, so that a process that moved has been claimed and keeps its past. */
  #finishListing(run: Run, nowTicks: number): void {
    const listing = this.#listings.of(run);
    listing.running = this.#parts.table
      .keepListed(run, nowTicks)
      .filter((process) => process.statFile !== undefined || owedSeconds(process) > 0);
    listing.isStale = false;
    listing.unexplainedSeconds = 0;
  }

  /** The processes never add up to more than their run. */
  #book(run: Run, usage: ProcessUsage[]): void {
    const { table, cpu } = this.#parts;
    let totalSeconds = 0;
    const { running } = this.#listings.of(run);
    let kept = 0;
    for (const process of running) {
      if (process.owner !== run) continue;
      const seconds = owedSeconds(process);
      totalSeconds += seconds;
      if (seconds === 0) table.rest(process);
      if (seconds > 0) running[kept++] = process;
    }
    if (kept < running.length) running.length = kept;
    const scale = Math.min(1, cpu.secondsOf(run) / totalSeconds);
    for (const process of running) {
      const cpuSeconds = owedSeconds(process) * scale;
      // Most processes are seen running only once.
      if (process.bookedSeconds > 0) table.keepOpen(process);
      process.bookedSeconds =
        process.cpuSeconds - Math.min(MAX_AHEAD_SECONDS, owedSeconds(process) - cpuSeconds);
      if (cpuSeconds === 0) continue;
      const { pid, startTicks, name: comm } = process;
      usage.push({ pid, startTicks, comm, runKey: run.key, cpuSeconds });
    }
  }

  /** Adds this interval to the run's unexplained time, and says whether that is still small. */
  #isExplained(run: Run): boolean {
    const { cpu, table, registry } = this.#parts;
    const listing = this.#listings.of(run);
    const cpuSeconds = cpu.secondsOf(run);
    listing.unexplainedSeconds += cpuSeconds;
    for (const process of listing.running) {
      if (process.owner !== run || table.byPid.get(process.pid) !== process) return false;
      listing.unexplainedSeconds -= owedSeconds(process);
    }
    const seconds = Math.abs(listing.unexplainedSeconds);
    if (seconds <= Math.min(MAX_UNEXPLAINED_SECONDS, cpuSeconds * UNEXPLAINED_SHARE)) return true;
    const isTrifle = seconds < TRIFLE_SECONDS && listing.running.length > 0;
    return isTrifle && !isDue(listing, registry.round, TRIFLE_ROUNDS);
  }
}

function owedSeconds({ cpuSeconds, bookedSeconds }: Process): number {
  return cpuSeconds - bookedSeconds;
}
