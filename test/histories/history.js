import { USERS } from './node-files.js';
import { KIND_NAMES, TrueRun } from './runs.js';
import { INTERVAL_SECONDS } from './world.js';

const BUSY_SECONDS = 70;
/** Long enough for every wait to run out: for names, for an empty cgroup, and for a scheduler's word. */
const QUIET_SECONDS = 45;
const MAX_RUNS_AT_ONCE = 4;
const SLOTS = ['slot1_1@n', 'slot1_2@n'];

/** Mulberry32. */
export function seeded(seed) {
  let state = seed;
  const next = () => {
    let bits = (state = (state + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return { between, chance: (share) => next() < share, pick: (list) => list[between(0, list.length - 1)] };
}

/** Plays one seeded history to the daemon, and keeps what really happened. */
export class History {
  runs = [];
  /** Each with `from` and `until`: from the last sample before the daemon went, to its next start. */
  outages = [];
  /** Each with the `scrape`, and whether the counters `mayRestart` from zero. */
  scrapes = [];
  /** By record number: the date less the history's seconds when it was written. */
  dateLeads = new Map();
  /** What happened when, for the message of a failure. */
  diary = [];
  hasCrashed = false;
  hasRebooted = false;
  hasSteppedDate = false;
  #world;
  #random;
  #agenda = new Map();
  #sampledAt = 0;
  #nextSampleAt = 1;
  #olderBooks;
  #mayRestartCounters = false;

  constructor(world, random) {
    this.#world = world;
    this.#random = random;
  }

  get #live() {
    return this.runs.filter(({ end }) => end === undefined);
  }

  async play() {
    const world = this.#world;
    await world.start();
    const isCalm = this.#random.chance(0.3);
    for (let quiet = 0; quiet < QUIET_SECONDS || world.seconds !== this.#sampledAt;) {
      world.passSecond();
      for (const run of this.#live) this.#observe(run);
      if (this.#live.filter((run) => run.passSecond()).length > 0) await world.runTimers();
      if (world.daemon && world.seconds >= this.#nextSampleAt) await this.#sample();
      for (const step of this.#agenda.get(world.seconds) ?? []) await this.#do(...step);
      this.#agenda.delete(world.seconds);
      if (world.seconds < BUSY_SECONDS) await this.#improvise(isCalm);
      else quiet = this.#agenda.size === 0 ? quiet + 1 : 0;
    }
    await this.#scrape();
    this.records = await world.daemon.store.queryJobs({});
  }

  /** Counts the seconds in which a daemon could learn about the run. */
  #observe(run) {
    const { daemon, cluster } = this.#world;
    const isKnowable = daemon && run.isNameable;
    run.nameableSeconds = isKnowable ? (run.nameableSeconds ?? 0) + 1 : 0;
    run.wasAway ||= cluster.isAway;
  }

  async #do(what, action) {
    this.diary.push(`${this.#world.seconds}: ${what}`);
    this.#world.files.flush();
    await action();
    await this.#world.runTimers();
  }

  #later(seconds, what, action) {
    const due = this.#world.seconds + seconds;
    this.#agenda.set(due, [...(this.#agenda.get(due) ?? []), [what, action]]);
  }

  async #improvise(isCalm) {
    const [world, { chance, pick, between }] = [this.#world, this.#random];
    if (chance(0.2) && this.#live.length < MAX_RUNS_AT_ONCE) await this.#begin({ kind: pick(KIND_NAMES) });
    const run = pick(this.#live);
    // Only v2 and the freezer can freeze, and each layout here has one of them.
    if (run?.isSlurm && run.hasProcess && chance(0.1))
      await this.#do(`${run.isSuspended ? 'resume' : 'suspend'} ${run.id}`, () =>
        run.suspend(!run.isSuspended),
      );
    else if (run?.kind === 'steps' && run.hasProcess && chance(0.2)) await this.#pause(run, between(1, 25));
    if (chance(0.015)) {
      this.hasSteppedDate = true;
      const stepSeconds = pick([7200, -7200, 3, -86_400]);
      await this.#do(`step the date by ${stepSeconds}`, () => (world.dateLeadSeconds += stepSeconds));
    }
    if (chance(0.02) && !world.cluster.isAway) {
      await this.#do('the servers go away', () => world.cluster.setAway(true));
      this.#later(between(2, 20), 'the servers are back', () => world.cluster.setAway(false));
    }
    if (!isCalm && world.daemon && world.seconds > this.#startedAt && chance(0.03)) await this.#interrupt();
  }

  get #startedAt() {
    return this.outages.at(-1)?.until ?? 0;
  }

  async #begin(given) {
    const { chance, pick, between } = this.#random;
    const plan = {
      user: pick(Object.keys(USERS)),
      cpus: between(1, 3),
      busyRatio: pick([0.1, 0.5, 1]),
      lateSeconds: chance(0.2) ? between(1, 20) : 0,
      ...given,
    };
    if (plan.kind === 'slot') plan.id = SLOTS.find((slot) => !this.#live.some(({ id }) => id === slot));
    if (plan.kind === 'slot' && !plan.id) return;
    const number = this.runs.length + 1;
    await this.#do(`start ${number} ${JSON.stringify(plan)}`, () => {
      const last = this.runs.findLast(({ id }) => id === plan.id);
      // Only a slot's cgroup is ever used again as it is.
      if (last && (plan.kind !== 'slot' || chance(0.5))) this.#world.files.remove(last.path);
      this.runs.push(new TrueRun(this.#world, number, plan));
    });
    const run = this.runs.at(-1);
    this.#later(chance(0.4) ? between(1, 4) : between(5, 40), `end ${number}`, () => this.#end(run));
  }

  async #end(run) {
    if (run.end !== undefined) return;
    const { chance, between } = this.#random;
    await this.#clear(run, run.kind === 'pod' || !chance(0.3));
    run.finish();
    if (run.kind !== 'batch' || !chance(0.3)) return;
    const { kind, id, user, attempt } = run;
    this.#later(between(1, 10), `requeue ${id}`, () => {
      if (this.#live.length < MAX_RUNS_AT_ONCE) return this.#begin({ kind, id, user, attempt: attempt + 1 });
    });
  }

  async #clear(run, removesCgroup) {
    run.exit();
    await this.#world.settle();
    if (removesCgroup) this.#world.files.remove(run.path);
  }

  async #pause(run, seconds) {
    await this.#do(`end a step of ${run.id}`, () => this.#clear(run, true));
    run.pauseCount += 1;
    this.#later(seconds, `next step of ${run.id}`, () => run.end === undefined && run.resume());
  }

  async #interrupt() {
    const [world, { chance, between }] = [this.#world, this.#random];
    const [isKilled, isReboot] = [chance(0.5), chance(0.3)];
    const older = isKilled && isReboot && chance(0.5) ? this.#olderBooks : undefined;
    if (!isKilled && world.seconds > this.#sampledAt) await this.#sample();
    this.diary.push(`${world.seconds}: ${JSON.stringify({ isKilled, isReboot, olderBooks: older?.at })}`);
    await world.stop({ isKilled, books: older?.folder });
    this.#olderBooks = undefined;
    const outage = { from: world.seconds, isKilled, lostSince: older?.at, sampledAt: this.#sampledAt };
    this.outages.push(outage);
    this.#later(between(1, 25), 'the daemon starts', async () => {
      await world.start();
      outage.until = world.seconds;
      this.#nextSampleAt = world.seconds + 1;
    });
    if (!isReboot) return;
    this.hasRebooted = true;
    this.hasCrashed ||= isKilled;
    this.#mayRestartCounters ||= isKilled;
    world.boot();
    for (const run of this.#live) {
      run.vanish();
      const boot = world.files;
      const comeBack = () => run.end === undefined && world.files === boot && run.resume();
      if (run.kind === 'pod') this.#later(between(1, 30), `pod ${run.number} is back`, comeBack);
      else run.finish();
    }
  }

  async #sample() {
    const world = this.#world;
    if (this.#random.chance(0.1)) this.#olderBooks = { folder: world.copyState(), at: this.#sampledAt };
    await world.runTimers();
    const { finished } = await world.daemon.sample();
    for (const { sequence } of finished) this.dateLeads.set(sequence, world.dateLeadSeconds);
    for (const run of this.runs) {
      const wasWatched = run.start >= this.#startedAt && run.end >= this.#sampledAt;
      if (run.hasProcess || wasWatched) run.bookedAt ??= world.seconds;
      // A job that was slow to start is looked at only every 15 s.
      const isNamed = run.nameableSeconds > (run.unknownSeconds > 0 ? 15 + 2 * INTERVAL_SECONDS : 0);
      if (isNamed && (run.hasProcess || wasWatched)) run.namedAt ??= world.seconds;
    }
    for (const run of this.runs.filter(({ bookedAt }) => bookedAt === world.seconds)) {
      run.cgroupsWhenBooked = run.cgroupCount;
      run.dateLeads.push(world.dateLeadSeconds);
    }
    this.#sampledAt = world.seconds;
    this.#nextSampleAt = world.seconds + INTERVAL_SECONDS;
    if (this.#random.chance(0.2)) await this.#scrape();
  }

  async #scrape() {
    this.scrapes.push({ scrape: await this.#world.daemon.scrape(), mayRestart: this.#mayRestartCounters });
    this.#mayRestartCounters = false;
  }
}
