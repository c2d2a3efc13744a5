import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { createNameSources } from '../../../src/workloads/names/create.js';
import { manualClock, recordingLogger } from '../../support/fakes.js';
import { tempTree, writeTree } from '../../support/files.js';

const PF_FORKNOEXEC = 0x40;

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

/** The first answer that is not `pending`. */
export function settled(source, workload) {
  return eventually(() => {
    const answer = source.describe(workload);
    if (answer === 'pending') throw new Error(`${workload.key} is still pending`);
    return answer;
  });
}

export const job = (scheduler, id, more) => ({
  key: `job/${scheduler}/${id}`,
  kind: 'job',
  id,
  scheduler,
  ...more,
});
export const container = (id, more) => ({ key: `container/${id}`, kind: 'container', id, ...more });

/** A host made of files, with processes that tests add. */
export function fakeHost(files = {}) {
  const rootfs = tempTree({
    'etc/passwd': 'root:x:0:0::/root:/bin/sh\nada:x:1000:1000:Ada:/home/ada:/bin/sh\n',
    ...files,
  });
  const members = new Map();
  return {
    rootfs,
    roots: { procfs: join(rootfs, 'proc'), sysfs: join(rootfs, 'sys'), cgroupfs: join(rootfs, 'cgroup') },
    processes: { pidsOf: (key) => [...(members.get(key) ?? [])] },
    log: recordingLogger(),
    clock: manualClock(),
    /** Adds or rewrites a process. Without a workload it is in none of the known cgroups. */
    run(
      workload,
      { pid, parent = 1, uid = 1000, comm = 'sh', args = [comm], env = {}, forked, program, files },
    ) {
      const folder = join(rootfs, 'proc', String(pid));
      mkdirSync(folder, { recursive: true });
      if (program) symlinkSync(program, join(folder, 'exe'));
      writeTree(folder, {
        stat: `${pid} (${comm}) S ${parent} 0 0 0 -1 ${forked ? PF_FORKNOEXEC : 0} 0 0 0 0 0 0 0 0 20 0 1 0 ${pid} 0 0\n`,
        status: `Name:\t${comm}\nUid:\t${uid}\t${uid}\t${uid}\t${uid}\n`,
        cmdline: `${args.join('\0')}\0`,
        environ: Object.entries(env)
          .map(([name, value]) => `${name}=${value}\0`)
          .join(''),
        ...files,
      });
      if (workload) members.set(workload.key, (members.get(workload.key) ?? new Set()).add(pid));
    },
  };
}

/** All of a host's sources as one, asked in turn as the daemon does. */
export async function startNames(host, options) {
  const sources = await createNameSources({ ...host, slurm: true, ...options });
  const close = () => Promise.all(sources.map((source) => source.close()));
  onTestFinished(close);
  await Promise.all(sources.map((source) => source.start()));
  return {
    describe(workload) {
      const answers = sources.map((source) => source.describe(workload)).filter(Boolean);
      return answers.find((answer) => answer !== 'pending') ?? answers[0];
    },
    describeSoFar: (workload) => sources.map((source) => source.describeSoFar(workload)).find(Boolean),
    outlook: (...asked) => sources.map((source) => source.outlook(...asked)).find(Boolean),
    forget: (workload) => sources.forEach((source) => source.forget(workload)),
    statuses: () => sources.flatMap((source) => source.status() ?? []),
  };
}

export const warnings = ({ log }) => log.lines.filter((line) => line.startsWith('warn'));
