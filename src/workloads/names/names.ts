import { errorMessage } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import type { SourceStatus } from '../../base/source-status.js';
import type { Facts } from '../../ledger/facts.js';
import type { Directory, Outlook, Pause } from '../../ledger/interval.js';
import type { Run } from '../../ledger/run.js';
import type { NameSource } from './name-source.js';

/** All name sources as one: the first with an answer wins. */
export class Names implements Directory {
  readonly sources: NameSource[] = [];
  readonly #log: Logger;
  readonly #failed = new Set<NameSource>();

  constructor(
    log: Logger,
    readonly isRunning: Directory['isRunning'],
  ) {
    this.#log = log;
  }

  get isStarting(): boolean {
    return this.sources.some((source) => source.isStarting?.());
  }

  describe(run: Run): Facts | 'pending' | undefined {
    let isPending = false;
    for (const source of this.sources) {
      const answer = this.#ask(source, run);
      if (typeof answer === 'object') return answer;
      isPending ||= answer === 'pending';
    }
    return isPending ? 'pending' : undefined;
  }

  describeSoFar(run: Run): Facts | undefined {
    let known: Facts | undefined;
    for (const source of this.sources) known ??= source.describeSoFar?.(run);
    return known;
  }

  outlook(run: Run, facts: Facts, pause: Pause): Outlook | undefined {
    let outlook: Outlook | undefined;
    for (const source of this.sources) outlook ??= source.outlook?.(run, facts, pause);
    return outlook;
  }

  forget(run: Run): void {
    for (const source of this.sources) source.forget?.(run);
  }

  statuses(): SourceStatus[] {
    return this.sources.flatMap((source) => source.status() ?? []);
  }

  /** A fault in naming must not cost the interval its booking. */
  #ask(source: NameSource, run: Run): ReturnType<NameSource['describe']> {
    try {
      return source.describe(run);
    } catch (error) {
      if (!this.#failed.has(source))
        this.#log.error(`Naming ${run.workloadKey} failed: ${errorMessage(error)}`);
      this.#failed.add(source);
      return undefined;
    }
  }
}
