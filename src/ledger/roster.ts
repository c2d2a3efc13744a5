import type { Reservation, WorkloadDetails } from '../workloads/names/name-source.js';
import { SYSTEM_WORKLOAD, type Workload, type WorkloadUsage } from './run.js';
import { accountLabels } from './account-labels.js';
import type { Account, Accounts } from './accounts.js';
import type { Claim } from './claim.js';
import type { Directory, Interval } from './interval.js';
import { nameTally, type JobTallies, type JobTally } from './job-tallies.js';
import { Totals } from './totals.js';

/** A workload on the books. */
export class Member implements Claim {
  readonly workload: Workload;
  account: Account;
  tally: JobTally | undefined;
  details: WorkloadDetails | undefined;
  /** A name source has told all it knows, so later details cannot improve its labels. */
  complete = false;
  /** Its account was published with those details. */
  named = false;
  present = false;
  /** The number of the last interval that it was present in. */
  seenInRound = 0;
  /** When the wait for its names began. */
  waitingSinceMonotonicSeconds: number | undefined;
  cpuSeconds = 0;
  memoryBytes = 0;
  presentRatio = 0;
  isNew = false;
  readonly row = new Totals();

  constructor(workload: Workload, account: Account) {
    this.workload = workload;
    this.account = account;
    account.memberCount += 1;
  }

  get reservation(): Reservation | undefined {
    return this.details?.reservation;
  }

  begin(round: number): void {
    this.seenInRound = round;
    this.cpuSeconds = this.memoryBytes = 0;
    this.presentRatio = 1;
    this.isNew = false;
  }
}

/** Keeps each workload tied to its account and tally as it appears, is named and ends. */
export class Roster {
  readonly members = new Map<string, Member>();
  readonly system: Member;
  readonly #accounts: Accounts;
  readonly #tallies: JobTallies;
  readonly #directory: Directory;
  readonly #graceSeconds: number;
  #round = 0;

  constructor(accounts: Accounts, tallies: JobTallies, directory: Directory, nameGraceSeconds: number) {
    this.#accounts = accounts;
    this.#tallies = tallies;
    this.#directory = directory;
    this.#graceSeconds = nameGraceSeconds;
    this.system = new Member(SYSTEM_WORKLOAD, accounts.system);
    this.members.set(SYSTEM_WORKLOAD.key, this.system);
  }

  /** Takes in an interval's usage and returns the members that were present in it, the system among them. */
  update(interval: Interval): Member[] {
    const round = ++this.#round;
    this.system.begin(round);
    interval.usage.workloads.forEach((usage) => this.#take(usage, interval));

    const present: Member[] = [];
    this.members.forEach((member) => {
      member.present = member.seenInRound === round;
      if (member !== this.system) this.#name(member, interval);
      if (member.present) return void present.push(member);
      member.cpuSeconds = 0;
      member.row.clear();
      // One that ended before its names arrived stays until they do, or the grace is over.
      if (member.account.labels) this.#dismiss(member);
    });
    return present;
  }

  #take(usage: WorkloadUsage, { seconds, endUnixSeconds }: Interval): void {
    const { workload, startedSecondsAgo = seconds, endedSecondsAgo = 0 } = usage;
    const sinceSeconds = Math.min(seconds, startedSecondsAgo);
    const member = this.members.get(workload.key) ?? this.#admit(workload, endUnixSeconds - sinceSeconds);
    if (member.seenInRound !== this.#round) member.begin(this.#round);
    member.cpuSeconds += usage.cpuSeconds;
    member.memoryBytes += usage.memoryBytes;
    member.presentRatio = Math.max(0, sinceSeconds - endedSecondsAgo) / seconds;
    const { tally } = member;
    if (tally) tally.endUnixSeconds = Math.max(tally.endUnixSeconds, endUnixSeconds - endedSecondsAgo);
  }

  #admit(workload: Workload, startUnixSeconds: number): Member {
    const accounts = this.#accounts;
    const member = new Member(
      workload,
      accounts.hasRoom ? accounts.open(startUnixSeconds) : accounts.overflow,
    );
    member.begin(this.#round);
    member.isNew = true;
    member.tally = this.#tallies.join(workload, undefined, startUnixSeconds);
    this.members.set(workload.key, member);
    return member;
  }

  /** Takes in what is known of a member, and returns whether that is still to be completed. */
  #learn(member: Member, startUnixSeconds: number): boolean {
    const answer = this.#directory.describe(member.workload);
    const isComplete = typeof answer === 'object';
    // A part never replaces the whole, as it would while a source starts up again.
    const details = isComplete
      ? answer
      : member.complete
        ? undefined
        : this.#directory.describeSoFar(member.workload);
    if (details && details !== member.details) {
      member.details = details;
      member.tally ??= this.#tallies.join(member.workload, details, startUnixSeconds);
      if (member.tally) nameTally(member.tally, details);
    }
    member.complete ||= isComplete;
    return answer === 'pending' && !member.complete;
  }

  #name(member: Member, interval: Interval): void {
    const accounts = this.#accounts;
    const startUnixSeconds = interval.endUnixSeconds - interval.seconds;
    const isPending = this.#learn(member, startUnixSeconds);

    // Served labels never change, so names that come late, or room that frees up, start a new account.
    if (
      (outgrewLabels(member) || accounts.isOverflow(member.account)) &&
      member.present &&
      accounts.hasRoom
    ) {
      member.account.memberCount -= 1;
      member.account = accounts.open(startUnixSeconds);
      member.account.memberCount += 1;
    }

    if (!member.account.labels) {
      member.waitingSinceMonotonicSeconds ??= interval.endMonotonicSeconds;
      const waitedSeconds = interval.endMonotonicSeconds - member.waitingSinceMonotonicSeconds;
      if (isPending && waitedSeconds < this.#graceSeconds) return;
      member.account = accounts.publish(member.account, accountLabels(member.workload, member.details));
      member.named = member.complete;
    }
    if (accounts.isOverflow(member.account)) return;
    member.account.runtime = member.workload.runtime;
    member.account.carbonBudgetGrams = member.details?.carbonBudgetGrams;
    member.account.deadlineUnixSeconds = member.details?.deadlineUnixSeconds;
  }

  #dismiss(member: Member): void {
    member.account.memberCount -= 1;
    if (member.tally) member.tally.memberCount -= 1;
    this.members.delete(member.workload.key);
    this.#directory.forget(member.workload);
  }
}

function outgrewLabels({ account: { labels }, complete, named, details }: Member): boolean {
  if (!labels || !complete) return false;
  // A budget is compared by `job_id`, which a pod outside a Job has only once it has a budget.
  return !named || (details?.carbonBudgetGrams !== undefined && Boolean(details.pod) && !labels.job_id);
}
