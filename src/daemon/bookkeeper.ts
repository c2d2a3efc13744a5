import type { SourceStatus } from '../base/source-status.js';
import type { NodeView } from '../exporter/node-view.js';
import { Ledger } from '../ledger/ledger.js';
import type { Store } from '../store/store.js';
import { WorkloadMonitor } from '../workloads/monitor.js';
import { hostRoots } from '../config/load.js';
import { nodeName, restingWatts, type Context } from './context.js';
import { Names } from '../workloads/names/names.js';
import { NodeSensors } from './node-sensors.js';
import { LedgerWriter } from '../store/saved-ledger.js';
import { resume, rootsSignature, type SavedState } from './state.js';
import { nameSources } from './wiring.js';

interface Parts {
  monitor: WorkloadMonitor;
  names: Names;
  sensors: NodeSensors;
}

/** Takes one interval from the sensors and cgroups through the ledger to the disk. */
export class Bookkeeper {
  readonly sensors: NodeSensors;
  readonly monitor: WorkloadMonitor;
  readonly #context: Context;
  readonly #names: Names;
  readonly #ledgerWriter = new LedgerWriter();
  #store: Store | undefined;
  #ledger: Ledger;
  #bookedToMonotonicSeconds = 0;
  #isRecovering = false;

  /** Throws an InputError for bad configuration. Nothing is opened until `start`. */
  static async create(context: Context): Promise<Bookkeeper> {
    const { config, log, clock } = context;
    const names = new Names(log, config['carbon.budget']);
    const monitor = new WorkloadMonitor({
      roots: hostRoots(config),
      sampler: config['monitor.sampler'],
      processes: config['monitor.maxProcesses'] > 0,
      log,
      clock,
      // A job that lives a second has to be asked about while it still has processes.
      onAppear: (workload) => void names.describe(workload),
    });
    const sensors = await NodeSensors.create(context, (pid) => monitor.workloadOfPid(pid));
    names.sources.push(...(await nameSources(context, monitor, sensors.grid)));
    return new Bookkeeper(context, { monitor, names, sensors });
  }

  private constructor(context: Context, { monitor, names, sensors }: Parts) {
    this.#context = context;
    this.monitor = monitor;
    this.#names = names;
    this.sensors = sensors;
    this.#ledger = this.#newLedger();
  }

  async start(store: Store | undefined): Promise<void> {
    const { meter } = this.sensors;
    const { log, clock } = this.#context;
    this.#store = store;
    await Promise.all([this.sensors.start(), ...this.#names.sources.map((source) => source.start())]);
    const { ledger, saved, recoversDowntime } = await resume(this.#context, store, () => this.#newLedger());
    this.#ledger = ledger;
    this.monitor.start();
    // Energy is recovered only together with the CPU time that says whose it is.
    const recovers = saved !== undefined && recoversDowntime && this.monitor.restore(saved.workloads);
    if (saved)
      meter.restore(saved.meter, {
        countersAtMonotonicSeconds: recovers ? saved.monotonicSeconds : undefined,
      });
    if (saved)
      log.info(
        `Resuming the books; the time since they were saved ${recovers ? 'is recovered' : 'is not booked'}.`,
      );
    if (recovers) {
      this.#isRecovering = true;
      this.#bookedToMonotonicSeconds = saved.monotonicSeconds;
    } else {
      this.#bookedToMonotonicSeconds = clock.monotonicSeconds();
      this.monitor.sample();
      await this.sensors.baseline(this.#bookedToMonotonicSeconds);
    }
  }

  /** Books the time since the last call. `publish` runs once it is saved, before any scrape can see the ledger. */
  async bookInterval(publish: (view: NodeView) => void): Promise<void> {
    const { config, clock } = this.#context;
    const monotonicSeconds = clock.monotonicSeconds();
    const usage = this.monitor.sample();
    const workloads = this.#store && this.monitor.checkpoint();
    const seconds = monotonicSeconds - this.#bookedToMonotonicSeconds;
    this.#bookedToMonotonicSeconds = monotonicSeconds;
    const reading = await this.sensors.read(seconds, monotonicSeconds);

    const ledger = this.#ledger;
    const isRecovered = this.#isRecovering;
    this.#isRecovering = false;
    const booked = ledger.book({ ...reading.interval, usage, isRecovered });
    if (this.#store && workloads) {
      const meter = this.sensors.meter.checkpoint();
      const state: SavedState = {
        ledger: this.#ledgerWriter.write(ledger),
        monotonicSeconds,
        roots: rootsSignature(config),
        meter,
        workloads,
      };
      this.#store.commit(state, booked.finished);
    }
    publish({
      ...reading,
      ...booked,
      node: nodeName(config),
      ledger,
      statuses: this.statuses(),
      sampler: this.monitor.implementation,
    });
  }

  statuses(): SourceStatus[] {
    const state = this.#store ? [this.#store.status()] : [];
    return [...this.sensors.statuses(), this.monitor.status(), ...this.#names.statuses(), ...state];
  }

  async close(): Promise<void> {
    this.monitor.close();
    await Promise.allSettled([this.sensors.close(), ...this.#names.sources.map((source) => source.close())]);
  }

  #newLedger(): Ledger {
    const { config } = this.#context;
    return new Ledger({
      node: nodeName(config),
      retentionSeconds: config['monitor.retention'],
      nameGraceSeconds: config['monitor.nameGrace'],
      maxAccounts: config['monitor.maxAccounts'],
      maxProcesses: config['monitor.maxProcesses'],
      restingWatts: restingWatts(config),
      directory: {
        describe: (workload) => this.#names.describe(workload),
        describeSoFar: (workload) => this.#names.describeSoFar(workload),
        forget: (workload) => this.#names.forget(workload),
        isRunning: (pid, startTicks) => this.monitor.isRunning(pid, startTicks),
      },
    });
  }
}
