import { containerId, podPath, podUid } from '../support/cgroups.js';
import { writeTree } from '../support/files.js';
import { makePod } from '../support/kube-api.js';
import { SPOOL } from './cluster.js';
import { USERS } from './node-files.js';

const slurmPath = ({ id, user }, layout) =>
  layout === 'v1' ? `slurm/uid_${USERS[user]}/job_${id}` : `system.slice/slurmstepd.scope/job_${id}`;

/** For each kind of run: its id, its cgroup, and the variable that marks its processes. */
const KINDS = {
  batch: { id: (number) => String(5000 + number), path: slurmPath },
  steps: { id: (number) => String(5000 + number), path: slurmPath },
  pbs: {
    id: (number) => `${number}.head`,
    path: ({ id }) => `pbs_jobs.service/jobid/${id}`,
    marker: 'PBS_JOBID',
  },
  lsf: { id: (number) => String(number), path: ({ id }) => `lsf/grid/job.${id}.1.2`, marker: 'LSB_JOBID' },
  nomad: {
    id: podUid,
    path: ({ id }) => `nomad.slice/share.slice/${id}.main.scope`,
    marker: 'NOMAD_ALLOC_ID',
  },
  slot: { path: ({ id }) => `htcondor/condor_execute_${id}`, marker: '_CONDOR_SCRATCH_DIR' },
  pod: { id: podUid, path: ({ id }) => podPath(id) },
};
export const KIND_NAMES = Object.keys(KINDS);

/** One job or pod as it really ran. Times are seconds since the history began. */
export class TrueRun {
  cpuSeconds = 0;
  /** CPUs times seconds: what it reserved, or else what it used. */
  heldSeconds = 0;
  /** Until when its reservation could not be known, counted while it lived. */
  unknownSeconds = 0;
  pauseCount = 0;
  cgroupCount = 0;
  isSuspended = false;
  end;
  #world;
  #processes = [];
  #isKnown = false;

  /** `plan` has its kind, user, CPUs, the share of them that it uses, and how late its first process executes. */
  constructor(world, number, plan) {
    this.#world = world;
    Object.assign(this, {
      id: KINDS[plan.kind].id?.(number),
      attempt: 1,
      account: `of-${plan.user}`,
      ...plan,
    });
    this.number = number;
    this.start = world.seconds;
    this.dateLeads = [world.dateLeadSeconds];
    this.wasAway = world.cluster.isAway;
    this.path = KINDS[this.kind].path(this, world.layout);
    this.isSlurm = this.kind === 'batch' || this.kind === 'steps';
    if (this.isSlurm) {
      world.cluster.slurmJobs.set(this.id, { user: this.user, account: this.account });
      world.cluster.setAllocated(this.id, true);
    }
    this.resume();
  }

  get hasProcess() {
    return this.#processes.length > 0;
  }

  get isNameable() {
    return this.hasProcess && (this.kind === 'pod' ? !this.#world.cluster.isAway : !this.#task.isForked);
  }

  get #task() {
    return this.#processes.at(-1);
  }

  /** Starts its processes: the first time, for its next step, or after a reboot. */
  resume() {
    const { files, cluster, root } = this.#world;
    const [uid, isForked] = [USERS[this.user], this.lateSeconds > 0];
    const step = this.kind === 'batch' ? 'batch' : this.cgroupCount;
    this.cgroupCount += 1;
    if (this.kind === 'pod') {
      this.containerId = containerId(`${this.id} ${step}`);
      this.#processes = [files.spawn(podPath(this.id, this.containerId), {})];
      cluster.putPod(this.#pod('Running'));
    } else if (this.isSlurm) {
      const [path, title] = [`${this.path}/step_${step}`, `slurmstepd: [${this.id}.${step}]`];
      const daemon = files.spawn(path, {
        comm: 'slurmstepd',
        title,
        socket: `${SPOOL}/n_${this.id}.${step}`,
      });
      const env = {
        ...{ SLURM_JOB_ID: this.id, SLURM_JOB_NAME: 'job', SLURM_JOB_ACCOUNT: 'claimed' },
        ...{ SLURM_CPUS_ON_NODE: this.cpus, SLURM_RESTART_COUNT: this.attempt - 1 },
      };
      this.#processes = [daemon, files.spawn(path, { uid, env, ppid: daemon.pid, isForked })];
    } else {
      const ad = `/execute/${this.number}/.job.ad`;
      if (this.kind === 'slot') writeTree(root, { [ad]: `ClusterId = ${this.number}\nProcId = 0\n` });
      const env = { [KINDS[this.kind].marker]: this.id, _CONDOR_JOB_AD: ad };
      this.#processes = [files.spawn(this.path, { uid, env, isForked })];
    }
  }

  /** Returns whether anything that a daemon could notice has changed. */
  passSecond() {
    const usedSeconds = this.hasProcess && !this.isSuspended ? this.cpus * this.busyRatio : 0;
    if (usedSeconds > 0) this.#world.files.use(this.#task, usedSeconds);
    this.cpuSeconds += usedSeconds;
    const isReserved = this.kind === 'pod' ? this.hasProcess : this.isSlurm && !this.isSuspended;
    this.heldSeconds += isReserved ? this.cpus : usedSeconds;
    if (this.hasProcess) this.#isKnown = this.isNameable;
    if (!this.#isKnown) this.unknownSeconds += 1;
    if (!this.#task?.isForked || --this.lateSeconds > 0) return false;
    this.#task.isForked = false;
    this.#world.files.writeStat(this.#task);
    return true;
  }

  suspend(isSuspended) {
    this.isSuspended = isSuspended;
    // No real process gets this far without using any CPU time.
    if (this.#task.ticks === 0) this.#world.files.use(this.#task, 1e-6);
    this.#world.files.freeze(this.#task.path, isSuspended);
  }

  exit() {
    if (this.isSuspended) this.suspend(false);
    for (const process of this.#processes.splice(0).reverse()) this.#world.files.exit(process);
  }

  /** The node has gone down under it. */
  vanish() {
    this.#processes = [];
    this.isSuspended = false;
  }

  finish() {
    this.end = this.#world.seconds;
    if (this.isSlurm) this.#world.cluster.setAllocated(this.id, false);
    if (this.kind === 'pod') this.#world.cluster.putPod(this.#pod('Succeeded'));
  }

  #pod(phase) {
    const containers = [{ name: 'main', id: this.containerId, requests: { cpu: String(this.cpus) } }];
    const annotations = { 'wattledger.io/carbon-budget': '2kg' };
    return makePod({
      name: `pod-${this.number}`,
      namespace: this.user,
      uid: this.id,
      annotations,
      containers,
      status: { phase },
    });
  }
}
