import { errorMessage } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import type { SourceStatus } from '../../base/source-status.js';
import type { NameSource, WorkloadDetails } from './name-source.js';
import type { Workload } from '../../ledger/run.js';

const NO_DETAILS: WorkloadDetails = {};

/** All name sources as one: the first with an answer wins, and a job without a budget gets the default. */
export class Names {
  readonly sources: NameSource[] = [];
  readonly #log: Logger;
  readonly #defaultBudgetGrams: number | undefined;
  /** The ledger notices changed details by identity, so each gets one copy. */
  readonly #withBudget = new WeakMap<WorkloadDetails, WorkloadDetails>();
  readonly #failed = new Set<NameSource>();

  constructor(log: Logger, defaultBudgetGrams: number | undefined) {
    this.#log = log;
    this.#defaultBudgetGrams = defaultBudgetGrams;
  }

  describe(workload: Workload): WorkloadDetails | 'pending' | undefined {
    let isPending = false;
    for (const source of this.sources) {
      const answer = this.#ask(source, workload);
      if (typeof answer === 'object') return this.#budgeted(workload, answer);
      isPending ||= answer === 'pending';
    }
    return isPending ? 'pending' : undefined;
  }

  describeSoFar(workload: Workload): WorkloadDetails | undefined {
    let known: WorkloadDetails | undefined;
    for (const source of this.sources) known ??= source.describeSoFar?.(workload);
    if (workload.kind === 'job') known ??= NO_DETAILS;
    return known && this.#budgeted(workload, known);
  }

  forget(workload: Workload): void {
    for (const source of this.sources) source.forget?.(workload);
  }

  statuses(): SourceStatus[] {
    return this.sources.flatMap((source) => source.status() ?? []);
  }

  /** A fault in naming must not cost the interval its booking. */
  #ask(source: NameSource, workload: Workload): ReturnType<NameSource['describe']> {
    try {
      return source.describe(workload);
    } catch (error) {
      if (!this.#failed.has(source)) this.#log.error(`Naming ${workload.key} failed: ${errorMessage(error)}`);
      this.#failed.add(source);
      return undefined;
    }
  }

  #budgeted(workload: Workload, details: WorkloadDetails): WorkloadDetails {
    const isJob = workload.kind === 'job' || details.batchJob !== undefined;
    if (!isJob || this.#defaultBudgetGrams === undefined || details.carbonBudgetGrams !== undefined)
      return details;
    let copy = this.#withBudget.get(details);
    if (!copy)
      this.#withBudget.set(details, (copy = { ...details, carbonBudgetGrams: this.#defaultBudgetGrams }));
    return copy;
  }
}
