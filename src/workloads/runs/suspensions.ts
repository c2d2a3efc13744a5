import type { Run } from '../../ledger/run.js';
import type { Cgroup } from '../cgroups/cgroup.js';
import type { Membership } from '../processes/membership.js';
import { readBytes } from '../sampler/typescript-sampler.js';
import type { Registry } from './registry.js';

const FREEZER_FILES = { v2: 'cgroup.freeze', freezer: 'freezer.state', cpuacct: undefined };

/** How long each Slurm job is suspended. Slurm freezes its steps then, and may give its CPUs to another job. */
export class Suspensions {
  readonly #registry: Registry;
  readonly #membership: Membership;
  readonly #states = new Map<Run, { sinceSeconds: number | undefined; endedSeconds: number }>();

  constructor(registry: Registry, membership: Membership) {
    this.#registry = registry;
    this.#membership = membership;
  }

  /** Takes a change to have happened at `seconds`. */
  look(run: Run, seconds: number): void {
    if (run.scheduler !== 'slurm') return;
    const state = this.#states.get(run) ?? { sinceSeconds: undefined, endedSeconds: 0 };
    this.#states.set(run, state);
    const isSuspended = this.#registry.placeOf(run).roots.some((root) => this.#isSuspended(root));
    if (!isSuspended) state.endedSeconds += Math.max(0, seconds - (state.sinceSeconds ?? seconds));
    state.sinceSeconds = isSuspended ? (state.sinceSeconds ?? seconds) : undefined;
  }

  /** The seconds of suspension since the last call. */
  take(run: Run, untilSeconds: number): number {
    const state = this.#states.get(run);
    if (!state) return 0;
    const seconds = state.endedSeconds + Math.max(0, untilSeconds - (state.sinceSeconds ?? untilSeconds));
    state.endedSeconds = 0;
    state.sinceSeconds &&= Math.max(state.sinceSeconds, untilSeconds);
    return seconds;
  }

  forget(run: Run): void {
    this.#states.delete(run);
  }

  /** A user can have one step stopped, so every step that runs anything must be. */
  #isSuspended(job: Cgroup): boolean {
    const steps = [...job.children.values()].filter(({ name }) => /^step_(?!extern)/.test(name));
    const thawed = steps.filter((step) => !isFrozen(step) && !isFrozen(step.children.get('user')));
    if (thawed.length === steps.length) return isFrozen(job);
    return !thawed.some((step) => this.#membership.hasProcessBelow(step));
  }
}

function isFrozen(cgroup: Cgroup | undefined): boolean {
  const file = cgroup && FREEZER_FILES[cgroup.hierarchy.name];
  return file !== undefined && /^(?:1|FROZEN|FREEZING)\b/.test(readBytes(`${cgroup?.path}/${file}`, 1) ?? '');
}
