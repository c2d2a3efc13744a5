import type { Logger } from './log.js';
import type { SourceStatus } from './source-status.js';

/** Says once how each source is, and again only when its state or the remedy changes. */
export class StatusLog {
  readonly #log: Logger;
  readonly #last = new Map<string, SourceStatus>();

  constructor(log: Logger) {
    this.#log = log;
  }

  report(statuses: SourceStatus[]): void {
    for (const status of statuses) {
      const { source, state, detail, tried, remedy } = status;
      if (status.isLogged || status.isPending) continue;
      const last = this.#last.get(source);
      if (last?.state === state && last.remedy === remedy) continue;
      this.#last.set(source, status);
      const message = `Source ${source} is ${state}: ${detail}${remedy ? ` ${remedy}` : ''}`;
      const isFine = state === 'absent' || (state === 'up' && !remedy);
      this.#log[isFine ? 'info' : 'warn'](state === 'up' ? { source } : { source, tried }, message);
    }
  }
}
