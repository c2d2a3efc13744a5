import type { Scheduler, Workload } from '../../../ledger/run.js';
import { budgetOrWarn } from '../budget.js';
import type { Inquiry, Lookup } from '../lookup-source.js';
import type { WorkloadDetails } from '../name-source.js';
import { ENVIRONMENT_REMEDY, type NodeView } from '../node-view.js';
import { BUDGET_VARIABLE } from './job-budget.js';

type Variables = {
  /** Set in a job's own processes, and not in the scheduler's helpers beside them. */
  marker: string;
  name?: string;
  account?: string;
  partition?: string;
};

const VARIABLES: Partial<Record<Scheduler, Variables>> = {
  pbs: { marker: 'PBS_JOBID', name: 'PBS_JOBNAME', account: 'PBS_ACCOUNT', partition: 'PBS_QUEUE' },
  lsf: { marker: 'LSB_JOBID', name: 'LSB_JOBNAME', account: 'LSB_PROJECT_NAME', partition: 'LSB_QUEUE' },
  nomad: { marker: 'NOMAD_ALLOC_ID', name: 'NOMAD_JOB_NAME' },
  htcondor: { marker: '_CONDOR_SCRATCH_DIR' },
};
const MAX_PROCESSES_READ = 8;

/** PBS, LSF, Nomad and HTCondor: the user from the kernel, the rest from the job's oldest process. */
export function otherSchedulersLookup(node: NodeView): Lookup {
  return {
    source: 'batch',
    subject: 'Batch jobs',
    remedies: { denied: ENVIRONMENT_REMEDY },
    begin(workload) {
      const variables = workload.scheduler && VARIABLES[workload.scheduler];
      return variables && inquire(workload, variables, node);
    },
  };
}

function inquire(
  workload: Workload,
  variables: Variables,
  { processes, reader, users, log }: NodeView,
): Inquiry {
  const wanted = new RegExp(`^(?:${[...Object.values(variables), BUDGET_VARIABLE].join('|')})$`);
  let details: WorkloadDetails | undefined;
  return {
    details: () => details,
    async attempt() {
      const started = reader.oldestFirst(processes.pidsOf(workload.key)).filter((facts) => facts.hasExecuted);
      const owned = started.slice(0, MAX_PROCESSES_READ).map(({ pid }) => ({ pid, uid: reader.uid(pid) }));
      // Root's processes come last: a scheduler's helper may carry the job's environment.
      for (const { pid, uid } of owned.sort((a, b) => Number(a.uid === 0) - Number(b.uid === 0))) {
        if (uid === undefined) continue;
        if (uid !== 0) details ??= { user: await users.nameOf(uid) };
        const environment = await reader.environment(pid, wanted);
        if (!environment.has(variables.marker)) continue;
        details = {
          user: await users.nameOf(uid),
          name: environment.get(variables.name ?? ''),
          account: environment.get(variables.account ?? ''),
          partition: environment.get(variables.partition ?? ''),
          carbonBudgetGrams: budgetOrWarn(environment.get(BUDGET_VARIABLE), `job ${workload.id}`, log),
        };
        return true;
      }
      return false;
    },
  };
}
