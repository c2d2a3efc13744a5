import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const SPOOL = '/spool';
const NEVER = 0x7fffffffn;

/** What the Slurm controller, slurmd and the API server would say, without a process or a socket. */
export class Cluster {
  isAway = false;
  /** By job number. */
  slurmJobs = new Map();
  #pods = new Map();
  #events = [];
  #wake = () => undefined;
  #root;

  constructor(root) {
    this.#root = root;
    mkdirSync(join(root, SPOOL), { recursive: true });
  }

  setAway(isAway) {
    this.isAway = isAway;
    this.#wake();
  }

  squeue(args) {
    const id = args.find((arg) => arg.startsWith('--jobs=')).slice('--jobs='.length);
    if (this.isAway) throw new Error('Unable to contact the controller');
    const { user, account } = this.slurmJobs.get(id);
    const fields = {
      A: id,
      u: user,
      a: account,
      P: 'main',
      l: 'UNLIMITED',
      e: '',
      j: 'job',
      k: 'carbon-budget=2kg',
    };
    return `${args
      .at(-1)
      .slice('--format='.length)
      .replace(/%(\w)/g, (_, letter) => fields[letter])}\n`;
  }

  /** slurmd's `cred_state`, with a job's number and its three times. */
  setAllocated(id, isAllocated) {
    this.slurmJobs.get(id).isAllocated = isAllocated;
    const entries = [...this.slurmJobs].map(([number, job]) => {
      const entry = Buffer.alloc(28);
      entry.writeUInt32BE(Number(number));
      const times = job.isAllocated
        ? [0n, 1_800_000_000n, NEVER]
        : [1_800_000_100n, 1_800_000_000n, 1_800_000_220n];
      times.forEach((time, index) => entry.writeBigInt64BE(time, 4 + 8 * index));
      return entry;
    });
    writeFileSync(join(this.#root, SPOOL, 'cred_state'), Buffer.concat([Buffer.alloc(4), ...entries]));
  }

  putPod(pod) {
    this.#pods.set(pod.metadata.uid, pod);
    this.#events.push(pod);
    this.#wake();
  }

  /** In the place of a `KubeApi`. While the server is away it refuses the first request, and keeps later ones waiting. */
  connect() {
    let [isClosed, wasRefused] = [false, false];
    const change = () => new Promise((resolve) => (this.#wake = resolve));
    return {
      list: async () => {
        if (this.isAway && !wasRefused && (wasRefused = true)) throw new Error('connection refused');
        while (this.isAway && !isClosed) await change();
        return {
          metadata: { resourceVersion: String(this.#events.length) },
          items: [...this.#pods.values()],
        };
      },
      watch: async (path, _seconds, _stop, listener) => {
        let seen = Number(new URL(path, 'http://api').searchParams.get('resourceVersion'));
        listener.opened();
        for (; !isClosed; await change())
          while (!this.isAway && seen < this.#events.length) listener.event('MODIFIED', this.#events[seen++]);
      },
      object: async () => ({ metadata: { labels: { 'topology.kubernetes.io/region': 'eu-north-1' } } }),
      close: () => {
        isClosed = true;
        this.#wake();
      },
    };
  }
}
