import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { burner } from '../support/cgroups.js';
import { startDaemon } from '../support/daemon.js';
import { tempTree, writeTree } from '../support/files.js';
import { describeWith } from '../support/requirements.js';
import { SLURM_NEEDS, startSlurm } from '../support/slurm.js';

describeWith(
  { ...SLURM_NEEDS, tools: [...SLURM_NEEDS.tools, 'salloc', 'scontrol'] },
  'runs of a real Slurm',
  () => {
    let slurm;
    beforeAll(async () => {
      slurm = await startSlurm();
    });
    afterEach(() => slurm.cancelAll());
    afterAll(() => slurm?.close());

    const recordsOf = async (daemon, accept) =>
      (await (await daemon.get('/api/v1/jobs')).json()).jobs.filter(accept);
    const awaitRecords = (daemon, count, accept) =>
      daemon.until('the records', () =>
        recordsOf(daemon, accept).then((found) => found.length >= count && found),
      );
    const staticJoules = (scrape, id) =>
      scrape.sum('wattledger_workload_joules_total', { job_id: id, component: 'cpu', mode: 'static' });

    test('a suspended job pays for no CPUs, but still for its memory, and again once it is resumed', async () => {
      const daemon = await startDaemon();
      const id = await slurm.sbatch('exec sleep 200', { args: ['--cpus-per-task=2', '--mem=900M'] });
      const rise = async (read) => {
        const first = await daemon.scrapeAfter(2);
        return read(await daemon.scrapeAfter(3)) - read(first);
      };
      const cpuJoules = () => rise((scrape) => staticJoules(scrape, id));
      await daemon.scrapeUntil('the job to pay', (scrape) => staticJoules(scrape, id) > 0);
      const running = await cpuJoules();

      await slurm.run('scontrol', ['suspend', id]);
      const state = join(slurm.cgroup, `uid_0/job_${id}/step_batch/freezer.state`);
      await daemon.until('the freeze', () => readFileSync(state, 'utf8').startsWith('FROZEN'));
      // Its step daemon is not frozen, and uses a little.
      expect(await cpuJoules()).toBeLessThan(running / 50);
      const memory = { job_id: id, component: 'memory', mode: 'static' };
      expect(await rise((scrape) => scrape.sum('wattledger_workload_joules_total', memory))).toBeGreaterThan(
        0,
      );

      await slurm.run('scontrol', ['resume', id]);
      await daemon.until('the thaw', () => readFileSync(state, 'utf8').startsWith('THAWED'));
      expect(await cpuJoules()).toBeGreaterThan(running / 50);
    });

    test('an allocation whose cgroup goes between its steps has one record, and pays while it waits', async () => {
      const [daemon, folder] = [await startDaemon(), tempTree()];
      const step = `srun ${burner('one', 0.5).join(' ')}`;
      const script = `${step}; echo $SLURM_JOB_ID > ${folder}/id; until [ -e ${folder}/go ]; do sleep 0.1; done; ${step}`;
      const allocation = slurm.run('salloc', ['--job-name=paused', 'sh', '-c', script]);
      const id = await daemon.until('the first step', () => readFileSync(join(folder, 'id'), 'utf8').trim());
      await daemon.until('its cgroup to go', () => !existsSync(join(slurm.cgroup, `uid_0/job_${id}`)));
      const paused = staticJoules(await daemon.scrapeAfter(3), id);
      await daemon.scrapeUntil('it to pay without a cgroup', (scrape) => staticJoules(scrape, id) > paused);
      expect(await recordsOf(daemon, (job) => job.id === id)).toEqual([]);
      writeTree(folder, { go: '' });
      await allocation;

      await awaitRecords(daemon, 1, (job) => job.id === id);
      await daemon.scrapeAfter(5);
      const [record, ...others] = await recordsOf(daemon, (job) => job.id === id);
      expect(others).toEqual([]);
      expect(record).toMatchObject({ name: 'paused', attempt: 1, complete: true });
      expect(record.cpuSeconds).toBeGreaterThan(0.75);
    });

    test('a requeued job has a record for each attempt', async () => {
      const daemon = await startDaemon();
      const id = await slurm.sbatch('exec sleep 200', { args: ['--requeue', '--job-name=again'] });
      const isServed = (scrape) => scrape.sum('wattledger_workload_watts', { job_id: id, name: 'again' }) > 0;
      await daemon.scrapeUntil('the first attempt', isServed);
      await slurm.run('scontrol', ['requeue', id]);
      await awaitRecords(daemon, 1, (job) => job.id === id);
      // Slurm holds a requeued job back until its old credential has expired.
      await daemon.scrapeUntil('the second attempt', isServed, 90);
      await slurm.run('scancel', [id]);
      const [first, second] = await awaitRecords(daemon, 2, (job) => job.id === id);
      expect([first.attempt, second.attempt]).toEqual([1, 2]);
      expect(second.startUnixSeconds).toBeGreaterThan(first.endUnixSeconds);
    });

    test("each component of a heterogeneous job has its own names and the leader's job id and budget", async () => {
      // Slurm gives each component a node of its own.
      const [daemon, pair] = [await startDaemon(), await startSlurm({ nodeCount: 2 })];
      onTestFinished(() => pair.close());
      const script = [
        '#SBATCH --job-name=lead --account=one --mem=100M',
        '#SBATCH hetjob',
        '#SBATCH --job-name=follow --account=two --partition=short --mem=400M',
        'srun --het-group=1 sleep 2',
      ];
      const id = await pair.sbatch(script.join('\n'), { env: { WATTLEDGER_CARBON_BUDGET: '2kg' } });
      const records = await awaitRecords(daemon, 2, (job) => job.jobId === id);
      expect(records.toSorted((a, b) => a.id - b.id)).toMatchObject([
        { id, name: 'lead', account: 'one', partition: 'main', carbonBudgetGrams: 2000 },
        {
          id: String(Number(id) + 1),
          name: 'follow',
          account: 'two',
          partition: 'short',
          carbonBudgetGrams: 2000,
        },
      ]);
    });
  },
);
