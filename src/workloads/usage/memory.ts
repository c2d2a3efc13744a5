import { existsSync } from 'node:fs';
import { SYSTEM_RUN, type Run } from '../../ledger/run.js';
import type { Membership } from '../processes/membership.js';
import type { ProcessTable } from '../processes/process-table.js';
import { isDue, PerRun } from '../runs/per-run.js';
import type { Registry } from '../runs/registry.js';
import type { Reader } from '../sampler/reader.js';
import { toFsPath, type BytePath, type File } from '../sampler/sampler.js';
import type { CpuMeter } from './cpu.js';

const IDLE_ROUNDS = 12;
const SEARCH_ROUNDS = 120;
/** A memory cgroup may be made a little after its twin in another hierarchy. */
const FIRST_SEARCH_ROUNDS = 2;
/** Nesting is a few levels at most; the bound only guards against names that nest both ways round. */
const MAX_DEPTH = 8;

/** The working set, as the kubelet counts it, is the usage less this line of memory.stat. */
const CONTROLLERS = {
  v2: { usage: 'memory.current', inactive: 'inactive_file ' },
  v1: { usage: 'memory.usage_in_bytes', inactive: 'total_inactive_file ' },
};

interface ControllerFiles {
  usage: File;
  stat: File;
  inactiveField: string;
}

interface MemoryState {
  readonly turn: number;
  readonly firstRound: number;
  /** Undefined until they have been looked for. */
  files: ControllerFiles[] | undefined;
  /** The sample that last read them. */
  readInRound: number;
  /** What those files said, children included. */
  controllerBytes: number | undefined;
  /** Its own, when it was last seen alive. */
  bytes: number;
}

export interface MemoryParts {
  reader: Reader;
  registry: Registry;
  cpu: CpuMeter;
  processes: ProcessTable;
  membership: Membership;
}

/** Works out the memory that each run holds. */
export class MemoryMeter {
  readonly #parts: MemoryParts;
  readonly #memoryRoot: BytePath | undefined;
  readonly #states: PerRun<MemoryState>;

  constructor(parts: MemoryParts, memoryRoot: BytePath | undefined) {
    this.#parts = parts;
    this.#memoryRoot = memoryRoot;
    this.#states = new PerRun((turn) => ({
      turn,
      firstRound: parts.registry.round,
      files: undefined,
      readInRound: -1,
      controllerBytes: undefined,
      bytes: 0,
    }));
  }

  bytesOf(run: Run): number {
    return this.#states.of(run).bytes;
  }

  hasController(run: Run | undefined): boolean {
    return run !== undefined && this.#states.get(run)?.controllerBytes !== undefined;
  }

  /** Reads the memory controller for runs that used CPU time, their parents, and a share of the rest. */
  readControllers(alive: readonly Run[]): void {
    const { registry } = this.#parts;
    alive.forEach((run) => {
      if (run === SYSTEM_RUN || !this.#isDue(run, this.#states.of(run))) return;
      for (let next: Run | undefined = run; next && next !== SYSTEM_RUN; next = registry.parentOf(next)) {
        const state = this.#states.of(next);
        if (state.readInRound === registry.round) break;
        state.readInRound = registry.round;
        const bytes = this.#workingSetBytes(next, state);
        if (bytes === undefined && state.controllerBytes !== undefined) this.closeFiles(next);
        state.controllerBytes = bytes;
      }
    });
  }

  /** A controller's figure holds its children's, which are taken out. The system gets the rest of `usedBytes`. */
  share(alive: readonly Run[], usedBytes: number): void {
    const states = this.#states;
    const grossBytes = (run: Run): number =>
      states.of(run).controllerBytes ?? this.#parts.processes.residentBytesOf(run);
    alive.forEach((run) => (states.of(run).bytes = run === SYSTEM_RUN ? 0 : grossBytes(run)));
    if (alive.some((run) => this.hasController(run))) {
      alive.forEach((run) => {
        const holder = this.#holderOf(run);
        if (holder) states.of(holder).bytes = Math.max(0, states.of(holder).bytes - grossBytes(run));
      });
    }
    const heldBytes = alive.reduce((bytes, run) => bytes + states.of(run).bytes, 0);
    states.of(SYSTEM_RUN).bytes = Math.max(0, usedBytes - heldBytes);
  }

  /** Whether a look between samples could tell what a run holds that may be gone by its first. */
  needsPeek(run: Run): boolean {
    if (run.kind === 'pod' || this.#parts.cpu.wasCharged(run)) return false;
    return run.kind === 'job' || (this.#states.of(run).files ??= this.#findFiles(run)).length > 0;
  }

  /** Keeps the most that it sees: a run that is starting or ending holds less than it does for most of its life. */
  peek(run: Run): void {
    const state = this.#states.of(run);
    if (state.files?.length === 0) this.closeFiles(run);
    if (!this.needsPeek(run)) return;
    const { processes, membership } = this.#parts;
    const bytes = this.#workingSetBytes(run, state) ?? processes.readResidentBytes(membership.pidsOf(run));
    state.bytes = Math.max(state.bytes, bytes);
  }

  /** They are looked for again when next needed. */
  closeFiles(run: Run): void {
    const state = this.#states.get(run);
    for (const { usage, stat } of state?.files ?? [])
      for (const file of [usage, stat]) this.#parts.reader.release(file);
    if (state) state.files = undefined;
  }

  forget(run: Run): void {
    this.closeFiles(run);
    this.#states.delete(run);
  }

  #isDue(run: Run, state: MemoryState): boolean {
    const { registry, cpu } = this.#parts;
    const { round } = registry;
    const hasNone = state.controllerBytes === undefined;
    const isNew = round - state.firstRound <= FIRST_SEARCH_ROUNDS;
    if (hasNone && (isNew || isDue(state, round, SEARCH_ROUNDS))) this.closeFiles(run);
    if (state.files === undefined) return true;
    if (hasNone && state.files.length === 0) return false;
    if (cpu.secondsOf(run) > 0 || isDue(state, round, IDLE_ROUNDS)) return true;
    // Nothing ties a plain file to CPU use.
    return registry.placeOf(run).roots[0]?.hierarchy.isKernel === false;
  }

  #workingSetBytes(run: Run, state: MemoryState): number | undefined {
    const read = (file: File, field: string): number => this.#parts.reader.counters([file], field)[0] ?? NaN;
    const files = (state.files ??= this.#findFiles(run));
    const bytes = files.reduce(
      (sum, { usage, stat, inactiveField }) =>
        sum + Math.max(0, read(usage, '') - (read(stat, inactiveField) || 0)),
      0,
    );
    return files.length > 0 && bytes >= 0 ? bytes : undefined;
  }

  #findFiles(run: Run): ControllerFiles[] {
    const { registry, reader } = this.#parts;
    const files = new Map<BytePath, ControllerFiles>();
    for (const { hierarchy, path } of registry.placeOf(run).roots) {
      const relative = path.slice(hierarchy.root.length);
      const found = [
        { folder: path, ...CONTROLLERS[hierarchy.name === 'v2' ? 'v2' : 'v1'] },
        ...(this.#memoryRoot ? [{ folder: this.#memoryRoot + relative, ...CONTROLLERS.v1 }] : []),
      ].find(({ folder, usage }) => existsSync(toFsPath(`${folder}/${usage}`)));
      if (!found || files.has(relative)) continue;
      const open = (name: string): File =>
        hierarchy.isKernel ? reader.keep(`${found.folder}/${name}`) : `${found.folder}/${name}`;
      files.set(relative, {
        usage: open(found.usage),
        stat: open('memory.stat'),
        inactiveField: found.inactive,
      });
    }
    return [...files.values()];
  }

  /** The nearest run whose memory controller also counts this one. */
  #holderOf(run: Run): Run | undefined {
    const { registry, cpu } = this.#parts;
    let holder = registry.parentOf(run);
    for (let depth = 0; holder && !this.hasController(holder) && depth < MAX_DEPTH; depth++)
      holder = registry.parentOf(holder);
    if (this.hasController(holder)) return holder;
    return this.hasController(run) ? undefined : cpu.hostsOf(run).find((host) => this.hasController(host));
  }
}
