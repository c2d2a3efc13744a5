import { labelSignature, ownLabels, type AccountLabels } from './account-labels.js';
import { Totals } from './totals.js';

const NOTHING = new Totals();

export class Account {
  /** `undefined` until it is published, and then never changed. */
  labels: AccountLabels | undefined;
  readonly totals = new Totals();
  /** The last interval's amounts. Only to be read: with one run it is that run's own row. */
  latest = NOTHING;
  /** How many runs book to it; with none it has ended. */
  runCount = 0;
  endedMonotonicSeconds: number | undefined;
  startUnixSeconds = 0;
  carbonBudgetGrams: number | undefined;
  deadlineUnixSeconds: number | undefined;
  /** The container runtime or hypervisor manager, where its path tells. */
  runtime: string | undefined;
}

export type PublishedAccount = Account & { labels: AccountLabels };

/** The accounts of a node, from opening to retirement. It keeps node = published accounts + retired. */
export class Accounts {
  /** Leaves out what unpublished accounts hold, so that the sum holds in every scrape. */
  readonly node = new Totals();
  readonly retired = new Totals();
  /** The part of `node` that is no container's. Summed afresh from the accounts, it could fall by rounding as they retire. */
  readonly outsideContainers = new Totals();
  /** Modelled energy in `node` that Kepler's families called measured in books of version 1, and must not now let fall. */
  readonly servedAsMeasured = new Totals();
  readonly system: Account;
  readonly idle: Account;
  readonly #maxAccounts: number;
  readonly #published = new Map<string, PublishedAccount>();
  readonly #unpublished = new Set<Account>();
  readonly #own = new Set<Account>();
  /** The `latest` rows of accounts that several runs book to. */
  readonly #sums = new Set<Totals>();
  #overflow: Account | undefined;

  constructor(maxAccounts: number) {
    this.#maxAccounts = maxAccounts;
    this.system = this.#openOwn('system');
    this.idle = this.#openOwn('idle');
  }

  /** Opened on first use, so that a node within its cap shows no such series. */
  get overflow(): Account {
    return (this.#overflow ??= this.#openOwn('overflow'));
  }

  get hasRoom(): boolean {
    return this.#published.size + this.#unpublished.size - this.#own.size < this.#maxAccounts;
  }

  isOverflow(account: Account): boolean {
    return account === this.#overflow;
  }

  published(): IterableIterator<PublishedAccount> {
    return this.#published.values();
  }

  unpublished(): IterableIterator<Account> {
    return this.#unpublished.values();
  }

  all(): Account[] {
    return ([...this.#published.values()] as Account[]).concat([...this.#unpublished]);
  }

  open(startUnixSeconds: number): Account {
    const account = new Account();
    account.startUnixSeconds = startUnixSeconds;
    this.#unpublished.add(account);
    return account;
  }

  /** An empty account for stored totals to go into: the node's own where the labels are theirs. */
  reopen(labels: AccountLabels | undefined, startUnixSeconds: number): Account {
    if (labels?.kind === 'overflow') return this.overflow;
    const account = this.open(startUnixSeconds);
    return labels ? this.publish(account, labels) : account;
  }

  /** Returns the account that carries these labels from now on: an existing one, if a workload came back under them. */
  publish(account: Account, labels: AccountLabels): Account {
    this.#unpublished.delete(account);
    this.node.addAll(account.totals);
    if (labels.kind !== 'container') this.outsideContainers.addAll(account.totals);
    const named = Object.assign(account, { labels });
    const signature = labelSignature(labels);
    const existing = this.#published.get(signature);
    if (!existing) {
      this.#published.set(signature, named);
      return account;
    }
    existing.totals.addAll(account.totals);
    existing.runCount += account.runCount;
    return existing;
  }

  startInterval(): void {
    this.#published.forEach(forgetLatest);
    this.#unpublished.forEach(forgetLatest);
    this.#sums.clear();
  }

  /** `row` must stay as it is until the next interval. */
  post(account: Account, row: Totals): void {
    account.totals.addAll(row);
    if (account.latest === NOTHING) account.latest = row;
    else this.#ownLatest(account).addAll(row);
    if (account.labels && account.labels.kind !== 'container') this.outsideContainers.addAll(row);
  }

  /** Adds the node's amounts for the interval, less what waits in unpublished accounts. */
  postNode(row: Totals): void {
    const held = new Totals();
    for (const account of this.#unpublished) held.addAll(account.latest);
    row.values.forEach((amount, column) => this.node.add(column, Math.max(0, amount - held.get(column))));
  }

  retireEnded(nowMonotonicSeconds: number, retentionSeconds: number): void {
    this.#published.forEach((account, signature) => {
      if (account.runCount > 0 || this.#own.has(account)) {
        account.endedMonotonicSeconds = undefined;
      } else if (account.endedMonotonicSeconds === undefined) {
        account.endedMonotonicSeconds = nowMonotonicSeconds;
      } else if (nowMonotonicSeconds - account.endedMonotonicSeconds >= retentionSeconds) {
        this.retired.addAll(account.totals);
        this.#published.delete(signature);
      }
    });
  }

  #ownLatest(account: Account): Totals {
    if (!this.#sums.has(account.latest)) {
      const first = account.latest;
      this.#sums.add((account.latest = new Totals()));
      account.latest.addAll(first);
    }
    return account.latest;
  }

  #openOwn(kind: 'system' | 'idle' | 'overflow'): Account {
    const account = this.publish(this.open(0), ownLabels(kind));
    this.#own.add(account);
    return account;
  }
}

function forgetLatest(account: Account): void {
  account.latest = NOTHING;
}
