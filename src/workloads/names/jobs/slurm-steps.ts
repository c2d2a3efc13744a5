import type { Workload } from '../../../ledger/run.js';
import type { NodeView } from '../node-view.js';
import type { ProcessFacts } from '../process-facts.js';

export interface SlurmSteps {
  /** The job's number, from its cgroup or its oldest step daemon. */
  jobId?: string;
  /** The processes that the step daemons started themselves, oldest first. */
  tasks: ProcessFacts[];
  /** Any process in the job's cgroups, a task if there is one. */
  memberPid?: number;
  hasStepDaemon: boolean;
}

/** Debian installs it as slurmstepd-wlm. */
const PROGRAM = /^slurmstepd(?:-|$)/;
/** `<node>_<job>.<step>` in the spool folder. */
const SOCKET = /_(\d{1,10})\.[\d.]+$/;
const TITLE = /^slurmstepd: \[(\d{1,10})\.([\w+]+)/;

/** Finds a job's step daemons, and their children, by facts that the job's user cannot set. */
export async function findSteps(workload: Workload, { processes, reader }: NodeView): Promise<SlurmSteps> {
  const members = reader.oldestFirst(processes.pidsOf(workload.key));
  // Under cgroup v1 a step daemon may stay outside the hierarchy in which the job was found.
  const candidates = reader.oldestFirst(
    new Set(
      members.flatMap(({ pid, parentPid, comm }) => (comm === 'slurmstepd' ? [pid, parentPid] : [parentPid])),
    ),
  );
  let jobId = /^\d+$/.test(workload.id) ? workload.id : undefined;
  let hasStepDaemon = false;
  const launchers = new Set<number>();
  for (const { pid, comm } of candidates) {
    // Any process can take the title and the comm, and a set-uid program can become root, but it cannot be this
    // program too. Where the program is hidden from us, the real daemon still wins by being older than the job.
    if (comm !== 'slurmstepd' || reader.uid(pid) !== 0 || !PROGRAM.test(reader.program(pid) ?? comm))
      continue;
    hasStepDaemon = true;
    const [, titleId, step] = TITLE.exec((await reader.commandLine(pid))[0] ?? '') ?? [];
    // A title is cut short where slurmd's environment left no room for it.
    jobId ??= titleId ?? jobIdIn(await reader.socketPaths(pid));
    // The extern step's child is a placeholder that root owns.
    if ((titleId ?? jobId) === jobId && step !== 'extern') launchers.add(pid);
  }
  const tasks = members.filter(({ parentPid, hasExecuted }) => hasExecuted && launchers.has(parentPid));
  return { jobId, tasks, memberPid: (tasks[0] ?? members[0])?.pid, hasStepDaemon };
}

/** Nothing if the paths disagree: the kernel's list does not escape line breaks, so a user can add lines to it. */
function jobIdIn(socketPaths: string[]): string | undefined {
  const jobIds = new Set(socketPaths.flatMap((path) => SOCKET.exec(path)?.[1] ?? []));
  return jobIds.size === 1 ? [...jobIds][0] : undefined;
}
