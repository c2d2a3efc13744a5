import type { Logger } from '../base/log.js';
import { isRecord } from '../base/record.js';
import type { SourceStatus } from '../base/source-status.js';
import type { ComponentEnergy } from '../ledger/interval.js';
import { GuardedSource } from './guarded-source.js';
import type { Metering } from './metering.js';
import { withoutEnergy } from './sample-edits.js';
import { SensorTotals, type SavedTotal } from './sensor-totals.js';
import type { CounterCheckpoint, Source, SourceSample } from './source.js';
import { SuspendWatch, type SuspendClock } from './suspend-watch.js';

/** Plain JSON. */
export interface MeterCheckpoint {
  totals: SavedTotal[];
  /** By source. */
  counters: Record<string, CounterCheckpoint>;
  /** The time that the machine had spent suspended when the counters were read. */
  suspendedSeconds?: number;
}

export interface MeterOptions {
  log: Logger;
  /** How long a source may take to start, sample or close. */
  timeoutSeconds?: number;
  clock?: SuspendClock;
}

const DEFAULT_TIMEOUT_SECONDS = 3;
/** hwmon's CPU counters repeat RAPL's registers, and its ACPI meter is the BMC's reading at second hand. */
const FALLBACK_SOURCE = 'hwmon';

/** All sources as one instrument, with every overlap between them removed. */
export class Meter {
  readonly #sources: GuardedSource[];
  /** The order in which sources are believed. */
  readonly #ranked: GuardedSource[];
  readonly #totals = new SensorTotals();
  /** The most devices that each source has shown, so that one which vanishes counts as unread. */
  readonly #deviceCounts = { cpu: new Map<number, number>(), memory: new Map<number, number>() };
  readonly #suspends: SuspendWatch;
  #wasSuspendedInSample = false;
  #sampledAtSeconds: number | undefined;

  constructor(sources: Source[], { log, clock, timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: MeterOptions) {
    const rank = ({ name }: GuardedSource): number => Number(name === FALLBACK_SOURCE);
    this.#suspends = new SuspendWatch(clock);
    this.#sources = sources.map((source) => new GuardedSource(source, timeoutSeconds, log));
    this.#ranked = this.#sources.toSorted((a, b) => rank(a) - rank(b));
  }

  async start(): Promise<void> {
    await Promise.all(this.#sources.map((source) => source.start()));
  }

  /** The energy since the previous call. The first call only sets baselines, unless `restore` did. */
  async sample(monotonicSeconds: number): Promise<Metering> {
    const samples = await this.#read(monotonicSeconds);
    const seconds = monotonicSeconds - (this.#sampledAtSeconds ?? monotonicSeconds);
    this.#sampledAtSeconds = monotonicSeconds;
    return {
      cpu: this.#component('cpu', samples),
      memory: this.#component('memory', samples),
      gpus: samples.flatMap(({ gpus }) => gpus ?? []),
      platforms: samples.flatMap(({ platform }) => platform ?? []),
      sensors: this.#totals.add(samples, seconds),
      limits: samples.flatMap(({ limits }) => limits ?? []),
      idleInjection: samples.flatMap(({ idleInjection }) => idleInjection ?? []),
    };
  }

  statuses(): SourceStatus[] {
    return this.#sources.map((source) => source.status());
  }

  /** The state as of the last sample. Take it between samples: a source that is being read saves no counters. */
  checkpoint(): MeterCheckpoint {
    const counters: MeterCheckpoint['counters'] = {};
    for (const source of this.#wasSuspendedInSample ? [] : this.#sources) {
      const saved = source.checkpoint();
      if (saved) counters[source.name] = saved;
    }
    return { totals: this.#totals.save(), counters, suspendedSeconds: this.#suspends.suspendedSeconds };
  }

  /**
   * Call after `start` and before the first sample. Give `countersAtMonotonicSeconds`, the time of the checkpoint's
   * last sample, only within the same boot: the first sample then covers the downtime.
   */
  restore(checkpoint: MeterCheckpoint, options: { countersAtMonotonicSeconds?: number } = {}): void {
    if (!isRecord(checkpoint)) return;
    this.#totals.restore(checkpoint.totals);
    const atSeconds = options.countersAtMonotonicSeconds;
    if (atSeconds === undefined || !isRecord(checkpoint.counters)) return;
    this.#sampledAtSeconds = atSeconds;
    if (typeof checkpoint.suspendedSeconds === 'number')
      this.#suspends.suspendedSeconds = checkpoint.suspendedSeconds;
    for (const source of this.#sources) {
      const counters = checkpoint.counters[source.name];
      if (isRecord(counters)) source.restore(counters, atSeconds);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#sources.map((source) => source.close()));
  }

  /**
   * Across a suspend a counter may restart, which can pass for a wrap, or run on through hours that the interval does
   * not hold. So that interval is modelled. One that falls between the reads may belong to either side of them.
   */
  async #read(monotonicSeconds: number): Promise<SourceSample[]> {
    const wasSuspended = this.#suspends.check() || this.#wasSuspendedInSample;
    if (wasSuspended) for (const source of this.#sources) source.forgetCounters();
    const answers = this.#ranked.map((source) => source.sample(monotonicSeconds));
    const samples: SourceSample[] = [];
    for (const answer of answers) samples.push(answer instanceof Promise ? await answer : answer);
    this.#wasSuspendedInSample = this.#suspends.check();
    return wasSuspended || this.#wasSuspendedInSample ? samples.map(withoutEnergy) : samples;
  }

  /** One source gives a component, never a mixture: the one that read the largest share of its devices. */
  #component(role: 'cpu' | 'memory', samples: SourceSample[]): ComponentEnergy {
    let best: ComponentEnergy = { joules: 0, coverage: 0 };
    for (const [index, { readings = [] }] of samples.entries()) {
      const devices = new Map<string, number | undefined>();
      for (const { id, device = id, joules } of readings.filter((reading) => reading.role === role))
        devices.set(device, devices.get(device) ?? joules);
      const deviceCount = Math.max(devices.size, this.#deviceCounts[role].get(index) ?? 0);
      this.#deviceCounts[role].set(index, deviceCount);
      const read = [...devices.values()].filter((joules) => joules !== undefined);
      if (read.length > best.coverage * deviceCount)
        best = { joules: read.reduce((sum, joules) => sum + joules), coverage: read.length / deviceCount };
    }
    return best;
  }
}
