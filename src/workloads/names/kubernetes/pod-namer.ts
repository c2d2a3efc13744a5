import type { Clock } from '../../../base/clock.js';
import type { Logger } from '../../../base/log.js';
import type { Facts } from '../../../ledger/facts.js';
import type { Run } from '../../../ledger/run.js';
import { budgetOrWarn } from '../budget.js';
import type { WorkloadProcesses } from '../name-source.js';
import type { ProcessReader } from '../process-facts.js';
import type { OwnerLookup, Owners } from './owners.js';
import type { Ownership } from './ownership.js';
import { containerDetails, podDetails, SANDBOX, sharedDetails, type PodFacts } from './pod-details.js';
import type { PodEntry, PodIndex } from './pod-index.js';
import type { Pod } from './pod.js';

interface NamerParts {
  pods: PodIndex;
  owners: Owners;
  processes: WorkloadProcesses;
  reader: ProcessReader;
  log: Logger;
  clock: Clock;
  /** A cgroup has waited longer than a live watch should take to report it. */
  onOverdue(): void;
}

/** What is remembered of a workload that was asked about. */
interface Asked {
  podUid: string;
  state: PodState;
  firstSeconds: number;
  /** Held here too, since a pod that was deleted by force can run on. */
  entry?: PodEntry;
  /** Of the index, when `entry` was looked up. */
  revision?: number;
  answer?: { pod: Pod; ownership: Ownership; details: Facts };
}

/** What is remembered of a pod while any of its cgroups is. */
interface PodState {
  runCount: number;
  firstContainerSeconds?: number;
  sandboxId?: string;
  owner?: OwnerLookup;
  budget?: { text: string | undefined; grams: number | undefined };
}

/** The kubelet looks at its containers every second, and then has to post what it saw. */
const STATUS_LAG_SECONDS = 3;
/** By then a fresh watch has had its say, and the API simply does not know the cgroup. */
const DOUBT_UNTIL_SECONDS = 20;
const SAME_MOMENT_SECONDS = 0.25;
/** Runtimes give this to sandboxes alone: a Guaranteed container gets -997. */
const SANDBOX_OOM_SCORE = '-998';

/** Matches cgroups to pods and containers. */
export class PodNamer {
  readonly #parts: NamerParts;
  readonly #asked = new Map<string, Asked>();
  readonly #states = new Map<string, PodState>();

  constructor(parts: NamerParts) {
    this.#parts = parts;
  }

  describe(run: Run): Facts | 'pending' | undefined {
    const asked = this.#asked.get(run.key) ?? this.#admit(run);
    if (!asked) return undefined;
    const { pods } = this.#parts;
    if (asked.revision !== pods.revision) {
      asked.entry = pods.withUid(asked.podUid) ?? asked.entry;
      asked.revision = pods.revision;
    }
    const { entry, answer, state } = asked;
    state.owner?.retry?.();
    if (answer && answer.pod === entry?.pod && answer.ownership === state.owner?.ownership)
      return answer.details;

    const container = run.kind === 'pod' || !entry ? undefined : this.#containerName(run, entry, asked);
    if (!entry || (run.kind !== 'pod' && container === undefined)) {
      const waitedSeconds = this.#parts.clock.monotonicSeconds() - asked.firstSeconds;
      if (waitedSeconds >= STATUS_LAG_SECONDS && waitedSeconds < DOUBT_UNTIL_SECONDS) this.#parts.onOverdue();
      return 'pending';
    }
    const facts = this.#facts(entry.pod, state);
    if (!state.owner?.ownership) return 'pending';
    const details = container === undefined ? podDetails(facts) : containerDetails(facts, run.id, container);
    asked.answer = { pod: entry.pod, ownership: facts.ownership, details };
    return details;
  }

  describeSoFar({ key, kind }: Run): Facts | undefined {
    const asked = this.#asked.get(key);
    return (
      asked?.entry && (kind === 'pod' ? podDetails : sharedDetails)(this.#facts(asked.entry.pod, asked.state))
    );
  }

  forget({ key, id }: Run): void {
    const podUid = this.#asked.get(key)?.podUid ?? '';
    const state = this.#states.get(podUid);
    this.#asked.delete(key);
    if (state?.sandboxId === id) state.sandboxId = undefined;
    if (state && --state.runCount === 0) this.#states.delete(podUid);
  }

  #admit({ key, kind, id, podUid: uidInPath }: Run): Asked | undefined {
    if (kind !== 'pod' && kind !== 'container') return undefined;
    const podUid = kind === 'pod' ? id : (uidInPath ?? this.#parts.pods.withContainer(id)?.pod.uid);
    if (podUid === undefined) return undefined;
    const state = this.#states.get(podUid) ?? { runCount: 0 };
    const asked = { podUid, state, firstSeconds: this.#parts.clock.monotonicSeconds() };
    state.runCount += 1;
    if (kind === 'container') state.firstContainerSeconds ??= asked.firstSeconds;
    this.#states.set(podUid, state);
    this.#asked.set(key, asked);
    return asked;
  }

  #containerName(run: Run, entry: PodEntry, asked: Asked): string | undefined {
    const { state } = asked;
    const name = entry.containerNames.get(run.id) ?? asked.answer?.details.container;
    if (name !== undefined) return name;
    // No status lists the sandbox. It is the pod's first cgroup, and the one left over when every container has an id.
    const isLeftOver =
      state.sandboxId === undefined &&
      asked.firstSeconds - (state.firstContainerSeconds ?? 0) <= SAME_MOMENT_SECONDS &&
      this.#parts.clock.monotonicSeconds() - asked.firstSeconds >= STATUS_LAG_SECONDS &&
      entry.pod.containers.every(({ id }) => id !== undefined);
    if (state.sandboxId !== run.id && !isLeftOver && !this.#runsPause(run)) return undefined;
    state.sandboxId = run.id;
    return SANDBOX;
  }

  #runsPause({ key }: Run): boolean {
    const { processes, reader } = this.#parts;
    const [pid, another] = processes.pidsOf(key);
    if (pid === undefined || another !== undefined) return false;
    return (
      reader.facts(pid)?.comm === 'pause' && reader.text(pid, 'oom_score_adj')?.trim() === SANDBOX_OOM_SCORE
    );
  }

  #facts(pod: Pod, state: PodState): PodFacts {
    const { ownership = {} } = (state.owner ??= this.#parts.owners.of(pod));
    const text = pod.budgetText ?? ownership.budgetText;
    if (text !== state.budget?.text)
      state.budget = { text, grams: budgetOrWarn(text, `pod ${pod.namespace}/${pod.name}`, this.#parts.log) };
    return { pod, ownership, carbonBudgetGrams: state.budget?.grams };
  }
}
