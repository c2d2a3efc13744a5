import type { Facts } from '../../../ledger/facts.js';
import type { NodeView } from '../node-view.js';
import { Retry } from '../retry.js';

/** Whose a job is. The uid stands in until a name is found, since a directory service may be away for a while. */
export class JobUser {
  readonly #node: NodeView;
  readonly #retry: Retry;
  #name: string | undefined;
  #asking: Promise<unknown> | undefined;

  constructor(
    readonly uid: number,
    node: NodeView,
  ) {
    this.#node = node;
    this.#retry = new Retry(node.clock);
  }

  get isDue(): boolean {
    return this.#retry.isDue;
  }

  async lookUp(): Promise<void> {
    if (this.isDue)
      this.#asking = this.#retry.ask(
        async () => (this.#name = (await this.#node.users.find(this.uid))?.name),
      );
    await this.#asking;
  }

  facts(otherName?: string): Facts {
    const user = this.#name ?? otherName;
    return user === undefined ? { user: String(this.uid), sources: { user: 'inference' } } : { user };
  }
}
