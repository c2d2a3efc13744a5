import type { Workload } from '../../../ledger/run.js';
import { budgetOrWarn } from '../budget.js';
import type { Inquiry, Lookup } from '../lookup-source.js';
import type { Reservation, WorkloadDetails } from '../name-source.js';
import { ENVIRONMENT_REMEDY, type NodeView } from '../node-view.js';
import { positive } from '../positive.js';
import type { ProcessFacts } from '../process-facts.js';
import { BUDGET_VARIABLE, budgetInComment, commentInScript } from './job-budget.js';
import { allocation, confinement } from './slurm-allocation.js';
import { SlurmController, type ControllerRecord } from './slurm-controller.js';
import { findSteps } from './slurm-steps.js';

const WANTED_VARIABLES = new RegExp(
  `^(?:SLURM_(?:JOB_(?:ID|NAME|ACCOUNT|PARTITION|GPUS|START_TIME|END_TIME)|STEP_GPUS|[CG]PUS_ON_NODE|MEM_PER_(?:NODE|CPU|GPU))|${BUDGET_VARIABLE})$`,
);
const MAX_TASKS_READ = 4;
const YEAR_SECONDS = 365 * 24 * 3600;

export function slurmLookup(node: NodeView, queryController: boolean): Lookup {
  const controller = queryController ? new SlurmController(node.log) : undefined;
  return {
    source: 'slurm',
    subject: 'Slurm jobs',
    remedies: { denied: ENVIRONMENT_REMEDY },
    begin: (workload) =>
      workload.scheduler === 'slurm' ? new SlurmJob(workload, node, controller) : undefined,
    close: () => Promise.resolve(controller?.close()),
  };
}

/** What is learnt of one job. Each fact is kept from its first reading, before the job has had time to alter it. */
class SlurmJob implements Inquiry {
  readonly #workload: Workload;
  readonly #node: NodeView;
  readonly #controller: SlurmController | undefined;
  #jobId: string | undefined;
  #hasStepDaemon = false;
  #uid: number | undefined;
  #userName: string | undefined;
  #confined: Reservation = {};
  #environment: Map<string, string> | undefined;
  #scriptComment: string | undefined;
  #call: Promise<void> | undefined;
  #record: ControllerRecord | undefined;
  #budget: { text?: string; grams?: number } = {};

  constructor(workload: Workload, node: NodeView, controller: SlurmController | undefined) {
    this.#workload = workload;
    this.#node = node;
    this.#controller = controller;
    this.#uid = workload.uid;
  }

  async attempt(): Promise<boolean> {
    const { jobId, tasks, memberPid, hasStepDaemon } = await findSteps(this.#workload, this.#node);
    this.#jobId ??= jobId;
    this.#hasStepDaemon ||= hasStepDaemon;
    this.#askController();
    const reading = this.#readTasks(tasks);
    // A refused environment is reported only after everything else has been learnt.
    await Promise.allSettled([reading, this.#readConfinement(memberPid)]);
    const naming = this.#nameUser();
    // While no task has been seen, waiting for an answer from elsewhere could mean missing a short job's only one.
    if (tasks.length > 0) await Promise.all([naming, this.#call]);
    this.#readBudget();
    await reading;
    return this.#environment !== undefined;
  }

  /** A step daemon is there, and a prolog can keep its first task waiting. */
  isPromising(): boolean {
    return this.#hasStepDaemon;
  }

  details(): WorkloadDetails {
    const environment = this.#environment ?? new Map<string, string>();
    const told = {
      name: environment.get('SLURM_JOB_NAME'),
      account: environment.get('SLURM_JOB_ACCOUNT'),
      partition: environment.get('SLURM_JOB_PARTITION'),
      deadlineUnixSeconds: deadlineIn(environment),
    };
    const { name, account, partition, deadlineUnixSeconds } = this.#record ?? told;
    return {
      id: this.#jobId,
      user: this.#userName ?? this.#record?.user ?? this.#uid?.toString(),
      name,
      account,
      partition,
      deadlineUnixSeconds,
      reservation: allocation(this.#confined, environment),
      carbonBudgetGrams: this.#budget.grams,
    };
  }

  async #readTasks(tasks: ProcessFacts[]): Promise<void> {
    const { reader, rootfs } = this.#node;
    for (const { pid } of tasks.slice(0, MAX_TASKS_READ)) {
      const uid = reader.uid(pid);
      if (uid === undefined) continue;
      // Root also runs plugins' helpers under a step daemon, so it owns the job only if its process is a task.
      if (uid !== 0) this.#uid ??= uid;
      const [environment, args] = await Promise.all([
        reader.environment(pid, WANTED_VARIABLES),
        reader.commandLine(pid),
      ]);
      const toldId = environment.get('SLURM_JOB_ID');
      if (toldId !== (this.#jobId ?? toldId) || !environment.has('SLURM_JOB_NAME')) continue;
      this.#uid ??= uid;
      this.#scriptComment = await commentInScript(args, rootfs, this.#uid);
      this.#environment = environment;
      return;
    }
  }

  async #readConfinement(pid: number | undefined): Promise<void> {
    if (pid === undefined) return;
    const { cpus, memoryBytes } = await confinement(pid, this.#workload.id, this.#node);
    this.#confined = {
      cpus: cpus ?? this.#confined.cpus,
      memoryBytes: memoryBytes ?? this.#confined.memoryBytes,
    };
  }

  async #nameUser(): Promise<void> {
    if (this.#uid !== undefined) this.#userName ??= (await this.#node.users.find(this.#uid))?.name;
  }

  #askController(): void {
    if (this.#jobId === undefined) return;
    this.#call ??= this.#controller?.ask(this.#jobId).then((record) => {
      this.#record = record;
      this.#readBudget();
    });
  }

  #readBudget(): void {
    const comment = this.#record ? this.#record.comment : this.#scriptComment;
    const text = budgetInComment(comment) ?? this.#environment?.get(BUDGET_VARIABLE);
    if (text === this.#budget.text) return;
    this.#budget = {
      text,
      grams: budgetOrWarn(text, `Slurm job ${this.#jobId ?? this.#workload.id}`, this.#node.log),
    };
  }
}

/** Slurm gives a job without a limit an end one year away. */
function deadlineIn(environment: Map<string, string>): number | undefined {
  const end = positive(environment.get('SLURM_JOB_END_TIME'));
  const start = positive(environment.get('SLURM_JOB_START_TIME'));
  return end !== undefined && start !== undefined && end - start >= YEAR_SECONDS ? undefined : end;
}
