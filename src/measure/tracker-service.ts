import { InputError } from '../base/errors.js';
import { hint } from '../config/assignment.js';
import { flagOf, SETTING_KEYS } from '../config/settings.js';
import { measuringContext } from './context.js';
import type { Circumstances, Measurement } from './measurement.js';
import { Recorder } from './recorder.js';
import type { Span } from './span.js';
import { ParentProcess } from './subject.js';

/** What the helper process does for a tracker. Arguments and results are plain JSON. */
export class TrackerService {
  readonly #spans = new Map<number, Span>();
  #parts: { subject: ParentProcess; recorder: Recorder } | undefined;

  async start(settings: Record<string, string>): Promise<void> {
    const flags = Object.entries(settings).map(([name, value]) => {
      const key = SETTING_KEYS.find((candidate) => candidate === name);
      if (!key) throw new InputError(`Unknown setting ${name}. ${hint(name, SETTING_KEYS)}`);
      return `${flagOf(key)}=${value}`;
    });
    const context = measuringContext(flags, process.env);
    const subject = new ParentProcess(context.config);
    this.#parts = { subject, recorder: await Recorder.start(context, subject) };
  }

  noteCpuSeconds(seconds: number): void {
    this.#parts?.subject.noteCpuSeconds(seconds);
  }

  async begin(id: number): Promise<void> {
    this.#spans.set(id, await this.#recorder.begin());
  }

  async end(id: number): Promise<{ measurement: Measurement; shortness?: string }> {
    const span = this.#spans.get(id);
    if (!span) throw new Error(`Span ${id} is not open`);
    this.#spans.delete(id);
    return { measurement: await this.#recorder.end(span), shortness: span.shortness() };
  }

  async sample(): Promise<void> {
    await this.#parts?.recorder.sample();
  }

  circumstances(labels: Record<string, string>): Circumstances {
    return this.#recorder.circumstances(labels);
  }

  async close(): Promise<void> {
    const recorder = this.#parts?.recorder;
    this.#parts = undefined;
    await recorder?.close();
  }

  get #recorder(): Recorder {
    if (!this.#parts) throw new Error('The tracker is not running');
    return this.#parts.recorder;
  }
}
