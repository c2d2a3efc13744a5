import type { Run } from '../../ledger/run.js';
import { PerRun } from '../runs/per-run.js';
import type { Registry } from '../runs/registry.js';
import type { Reader } from '../sampler/reader.js';
import { STAT, type File } from '../sampler/sampler.js';
import { TICKS_PER_SECOND, type Procfs } from './procfs.js';

/** A steady process's name and size are read again after this many clock readings. */
const MAX_SKIPPED_STATS = 3;

export class Process {
  /** NaN until it has been read. */
  startTicks = NaN;
  name = '';
  nameHash = NaN;
  /** Its CPU time at the last reading, and how much of that is dealt with. */
  cpuSeconds = 0;
  bookedSeconds = 0;
  residentBytes = 0;
  /** Kept open while it keeps running. */
  statFile: File | undefined;
  /** Whether the last stat file showed the same name and size as the one before. */
  isSteady = false;
  /** Clock readings taken on trust since its stat file last showed that the PID is still this process. */
  skippedStats = 0;
  readInRound = -1;
  listedInRound = -1;

  constructor(
    readonly pid: number,
    public owner: Run,
    /** The view that listed it for its owner. */
    public view: number,
  ) {}
}

interface Members {
  readonly processes: Set<Process>;
  residentBytes: number;
  /** A process that started after this, in ticks since boot, has not been seen here yet. */
  listedAtTicks: number;
}

/** Every known process, by PID. */
export class ProcessTable {
  readonly byPid = new Map<number, Process>();
  /** The latest start time seen. */
  newestTicks = 0;
  readonly #reader: Reader;
  readonly #procfs: Procfs;
  readonly #registry: Registry;
  readonly #hasClocks: boolean;
  readonly #members: PerRun<Members>;

  constructor(reader: Reader, procfs: Procfs, registry: Registry) {
    this.#reader = reader;
    this.#procfs = procfs;
    this.#registry = registry;
    this.#members = new PerRun(() => ({
      processes: new Set(),
      residentBytes: 0,
      listedAtTicks: registry.sampledAtTicks,
    }));
    this.#hasClocks = procfs.isOwnNamespace && reader.sampler.readCpuClocks !== undefined;
  }

  /** Notes that `view` lists the PID in `owner`. Returns nothing if another view has it in a more specific workload. */
  claim(pid: number, owner: Run, view: number): Process | undefined {
    const rankOf = (run: Run): number => this.#registry.placeOf(run).rank;
    let process = this.byPid.get(pid);
    if (process?.owner === owner) return process;
    if (process && process.view !== view && rankOf(process.owner) > rankOf(owner)) return undefined;
    if (process) this.#leave(process);
    else this.byPid.set(pid, (process = new Process(pid, owner, view)));
    process.owner = owner;
    process.view = view;
    const members = this.#members.of(owner);
    members.processes.add(process);
    members.residentBytes += process.residentBytes;
    return process;
  }

  /** Drops the run's processes that this sample has not listed, and returns the rest. */
  keepListed(run: Run, nowTicks: number): Process[] {
    const members = this.#members.of(run);
    for (const process of members.processes)
      if (process.listedInRound !== this.#registry.round) this.drop(process);
    members.listedAtTicks = nowTicks;
    return [...members.processes];
  }

  /** As of their last readings. */
  residentBytesOf(run: Run): number {
    return this.#members.get(run)?.residentBytes ?? 0;
  }

  readResidentBytes(pids: readonly number[]): number {
    this.#reader.loadStats(pids.map((pid) => this.#procfs.statPath(pid)));
    const pages = pids.reduce(
      (sum, _, index) => sum + (this.#reader.stat(index, STAT.residentPages) || 0),
      0,
    );
    return pages * this.#procfs.pageBytes;
  }

  forget(run: Run): void {
    for (const process of this.#members.get(run)?.processes ?? []) this.drop(process);
    this.#members.delete(run);
  }

  drop(process: Process): void {
    if (this.byPid.get(process.pid) !== process) return;
    this.byPid.delete(process.pid);
    this.#leave(process);
    this.rest(process);
    process.bookedSeconds = process.cpuSeconds;
  }

  keepOpen(process: Process): void {
    if (this.#procfs.isKernel) process.statFile ??= this.#reader.keep(this.#procfs.statPath(process.pid));
  }

  rest(process: Process): void {
    this.#reader.release(process.statFile);
    process.statFile = undefined;
  }

  /**
   * Updates the processes and drops those that have gone. A CPU clock costs a fraction of a stat file, so the file is read
   * only where the clock has moved, and for a steady process not every time, or where `needsStat` says so.
   */
  read(processes: readonly Process[], needsStat: (process: Process) => boolean): void {
    let moved = processes;
    const clockSeconds: number[] = [];
    if (this.#hasClocks) {
      const clocks = this.#reader.cpuClocks(processes.map(({ pid }) => pid));
      moved = processes.filter((process, index) => {
        const seconds = clocks[index] ?? NaN;
        if (process.startTicks >= 0 && !needsStat(process) && acceptClock(process, seconds)) return false;
        return clockSeconds.push(seconds);
      });
    }
    this.#reader.loadStats(moved.map(({ statFile, pid }) => statFile ?? this.#procfs.statPath(pid)));
    moved.forEach((process, index) => {
      const seconds = clockSeconds[index] ?? this.#reader.stat(index, STAT.ownTicks) / TICKS_PER_SECOND;
      if (this.#reader.isGone(index) || Number.isNaN(seconds)) this.drop(process);
      else this.#update(process, index, seconds);
    });
  }

  #update(process: Process, index: number, seconds: number): void {
    const reader = this.#reader;
    const members = this.#members.of(process.owner);
    const startTicks = reader.stat(index, STAT.startTicks);
    if (startTicks !== process.startTicks) {
      process.startTicks = startTicks;
      // When an older process used its time cannot be told, so it starts from here.
      process.bookedSeconds = startTicks >= members.listedAtTicks ? 0 : seconds;
      this.newestTicks = Math.max(this.newestTicks, startTicks);
    }
    process.cpuSeconds = seconds;
    process.bookedSeconds = Math.min(process.bookedSeconds, seconds);
    const nameHash = reader.stat(index, STAT.nameHash);
    const residentBytes = reader.stat(index, STAT.residentPages) * this.#procfs.pageBytes;
    if (nameHash !== process.nameHash) process.name = reader.name(index);
    process.isSteady = nameHash === process.nameHash && residentBytes === process.residentBytes;
    process.skippedStats = 0;
    process.nameHash = nameHash;
    members.residentBytes += residentBytes - process.residentBytes;
    process.residentBytes = residentBytes;
  }

  #leave(process: Process): void {
    const members = this.#members.of(process.owner);
    members.processes.delete(process);
    members.residentBytes -= process.residentBytes;
  }
}

/**
 * Takes a clock reading without the stat file, where that is safe. Had the PID been reused, the old process's time
 * would be missing from the sum; it must be large enough to be missed, which then has the workload read in full.
 */
function acceptClock(process: Process, seconds: number): boolean {
  const gainSeconds = seconds - process.cpuSeconds;
  if (gainSeconds === 0) return true;
  const wouldShow = gainSeconds > 0 && gainSeconds < process.cpuSeconds;
  if (!process.isSteady || !wouldShow || process.skippedStats >= MAX_SKIPPED_STATS) return false;
  process.skippedStats++;
  process.cpuSeconds = seconds;
  return true;
}
