import { InputError } from '../base/errors.js';
import { checkLabels } from './labels.js';
import type { Circumstances, Measurement } from './measurement.js';
import type { Helper } from './tracker-helper.js';

export interface TrackerOptions {
  /** The daemon's settings by their YAML keys, as in `{ 'carbon.location': 'FR' }`. They beat the environment. */
  settings?: Record<string, string | number | boolean | undefined>;
  labels?: Record<string, string>;
}

export interface TrackerReport extends Measurement, Circumstances {
  /** In the order in which they ended. */
  tasks: (Measurement & { name: string })[];
}

/** Measures this process, with its threads and child processes. Await each call: it takes a sample. */
export interface Tracker {
  /** Tasks may overlap, and each is then charged all that the process used meanwhile. */
  startTask(name: string): Promise<void>;
  stopTask(name: string): Promise<Measurement>;
  /** Runs `work` as a task and returns what it returns. The task is recorded even if it throws. */
  task<Value>(name: string, work: () => Value): Promise<Awaited<Value>>;
  /** Also stops the tasks that are still open. Later calls give the same report. */
  stop(): Promise<TrackerReport>;
}

const WHOLE_SPAN = 0;

/** Starts measuring. A tracker prints nothing and does not keep the process alive. Bad options throw an InputError. */
export async function startTracker({ settings = {}, labels = {} }: TrackerOptions = {}): Promise<Tracker> {
  const checkedLabels = checkLabels(Object.entries(labels));
  const texts = Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, String(value)] as const],
  );
  const helper = new (await import('./tracker-helper.js')).Helper();
  try {
    await helper.call('start', Object.fromEntries(texts));
    await helper.call('begin', WHOLE_SPAN);
  } catch (error) {
    await helper.close();
    throw error;
  }
  return new RunningTracker(helper, checkedLabels);
}

/** Measures one function, plain or async. What it throws is passed on. */
export async function measure<Value>(
  work: () => Value,
  options?: TrackerOptions,
): Promise<{ value: Awaited<Value>; report: TrackerReport }> {
  const tracker = await startTracker(options);
  try {
    return { value: await work(), report: await tracker.stop() };
  } catch (error) {
    await tracker.stop().catch(() => undefined);
    throw error;
  }
}

class RunningTracker implements Tracker {
  readonly #helper: Helper;
  readonly #labels: Record<string, string>;
  readonly #open = new Map<string, number>();
  readonly #tasks: TrackerReport['tasks'] = [];
  #lastSpan = WHOLE_SPAN;
  #report: Promise<TrackerReport> | undefined;

  constructor(helper: Helper, labels: Record<string, string>) {
    this.#helper = helper;
    this.#labels = labels;
  }

  async startTask(name: string): Promise<void> {
    if (this.#report)
      throw new InputError(`Cannot start the task "${name}": the tracker has stopped. Start another.`);
    if (this.#open.has(name))
      throw new InputError(`The task "${name}" is running already. Stop it, or use another name.`);
    this.#open.set(name, ++this.#lastSpan);
    await this.#helper.call('begin', this.#lastSpan);
  }

  async stopTask(name: string): Promise<Measurement> {
    const span = this.#open.get(name);
    if (span === undefined) throw new InputError(`No task "${name}" is running. Start it first.`);
    this.#open.delete(name);
    const { measurement } = await this.#helper.call('end', span);
    this.#tasks.push({ name, ...measurement });
    return measurement;
  }

  async task<Value>(name: string, work: () => Value): Promise<Awaited<Value>> {
    await this.startTask(name);
    try {
      return await work();
    } finally {
      // The work's own outcome comes first; `stop` reports a sampler that has failed.
      await this.stopTask(name).catch(() => undefined);
    }
  }

  stop(): Promise<TrackerReport> {
    return (this.#report ??= this.#finish().finally(() => this.#helper.close()));
  }

  async #finish(): Promise<TrackerReport> {
    await Promise.all([...this.#open.keys()].map((name) => this.stopTask(name)));
    const { measurement, shortness } = await this.#helper.call('end', WHOLE_SPAN);
    const circumstances = await this.#helper.call('circumstances', this.#labels);
    if (shortness) circumstances.warnings.push(shortness);
    return { ...circumstances, ...measurement, tasks: this.#tasks };
  }
}
