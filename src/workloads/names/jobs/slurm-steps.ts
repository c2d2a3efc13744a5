import { dirname } from 'node:path';
import type { Run } from '../../../ledger/run.js';
import type { NodeView } from '../node-view.js';

export interface SlurmTask {
  pid: number;
  /** `batch`, `interactive` or a number, unless its daemon's title was cut short. */
  step: string | undefined;
}

export interface SlurmSteps {
  /** The job's number, from its cgroup or its oldest step daemon. */
  jobId?: string;
  /** The processes that the step daemons started themselves, oldest first. */
  tasks: SlurmTask[];
  /** Any process in the job's cgroups, a task if there is one. */
  memberPid?: number;
  /** Any of its step daemons. */
  daemonPid?: number;
  /** See `Facts`. Undefined if no step's name is known. */
  hasLastingStep?: boolean;
}

/** Debian installs it as slurmstepd-wlm. */
const PROGRAM = /^slurmstepd(?:-|$)/;
/** `<node>_<job>.<step>` in the spool folder. */
const SOCKET = /_(\d{1,10})\.[\d.]+$/;
const TITLE = /^slurmstepd: \[(\d{1,10})\.(batch|extern|interactive|\d+)?/;

/** Finds a job's step daemons, and their children, by facts that the job's user cannot set. */
export async function findSteps(run: Run, { processes, reader }: NodeView): Promise<SlurmSteps> {
  const members = reader.oldestFirst(processes.pidsOf(run.key));
  // Under cgroup v1 a step daemon may stay outside the hierarchy in which the job was found.
  const candidates = reader.oldestFirst(
    new Set(
      members.flatMap(({ pid, parentPid, comm }) => (comm === 'slurmstepd' ? [pid, parentPid] : [parentPid])),
    ),
  );
  let jobId = /^\d+$/.test(run.id) ? run.id : undefined;
  let daemonPid: number | undefined;
  const steps = new Map<number, string | undefined>();
  for (const { pid, comm } of candidates) {
    // Any process can take the title and the comm, and a set-uid program can become root, but it cannot be this
    // program too. Where the program is hidden from us, the real daemon still wins by being older than the job.
    if (comm !== 'slurmstepd' || reader.uid(pid) !== 0 || !PROGRAM.test(reader.program(pid) ?? comm))
      continue;
    daemonPid ??= pid;
    const [, titleId, step] = TITLE.exec((await reader.commandLine(pid))[0] ?? '') ?? [];
    // A title is cut short where slurmd's environment left no room for it.
    jobId ??= titleId ?? jobIdIn(await reader.socketPaths(pid));
    if ((titleId ?? jobId) === jobId) steps.set(pid, step);
  }
  // The extern step's child is a placeholder that root owns.
  const tasks = members
    .filter(({ parentPid, hasExecuted }) => hasExecuted && steps.has(parentPid))
    .map(({ pid, parentPid }) => ({ pid, step: steps.get(parentPid) }))
    .filter(({ step }) => step !== 'extern');
  const names = [...steps.values()].filter((step) => step !== undefined);
  const hasLastingStep = names.length > 0 ? names.some((step) => /^\D/.test(step)) : undefined;
  return { jobId, tasks, memberPid: (tasks[0] ?? members[0])?.pid, daemonPid, hasLastingStep };
}

/** Where the slurmd of this step daemon keeps its state. */
export async function spoolFolderOf(daemonPid: number, { reader }: NodeView): Promise<string | undefined> {
  const socket = (await reader.socketPaths(daemonPid)).find((path) => SOCKET.test(path));
  return socket && dirname(socket);
}

/** Nothing if the paths disagree: the kernel's list does not escape line breaks, so a user can add lines to it. */
function jobIdIn(socketPaths: string[]): string | undefined {
  const jobIds = new Set(socketPaths.flatMap((path) => SOCKET.exec(path)?.[1] ?? []));
  return jobIds.size === 1 ? [...jobIds][0] : undefined;
}
