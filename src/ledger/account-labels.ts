import type { WorkloadDetails } from '../workloads/names/name-source.js';
import type { Workload } from './run.js';

/** An account's Prometheus labels. Empty ones are left out, which Prometheus treats alike. */
export type AccountLabels = Readonly<{ kind: string; id: string; name: string } & Record<string, string>>;

/** Above the longest Kubernetes name (253) and file name (255). */
const MAX_LABEL_CHARACTERS = 256;
const SHORT_ID_CHARACTERS = 12;

export function ownLabels(kind: 'system' | 'idle' | 'overflow'): AccountLabels {
  return { kind, id: kind, name: kind };
}

export function accountLabels(workload: Workload, details: WorkloadDetails = {}): AccountLabels {
  const id = details.id || workload.id;
  const optional = {
    namespace: details.namespace,
    pod: details.pod,
    container: details.container,
    pod_uid: details.podUid ?? workload.podUid,
    owner_kind: details.ownerKind,
    owner: details.owner,
    scheduler: workload.scheduler,
    user: details.user,
    account: details.account,
    partition: details.partition,
    job_id: workload.kind === 'job' ? id : kubernetesJobId(details),
    ...details.extraLabels,
  };
  const present = Object.entries(optional).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return {
    kind: workload.kind,
    id: labelText(id),
    name: labelText(details.name || details.container || details.pod || defaultName(id)),
    ...Object.fromEntries(present.map(([name, value]) => [name, labelText(value)])),
  };
}

/** Two accounts with the same signature would be the same series. */
export function labelSignature(labels: AccountLabels): string {
  return JSON.stringify(Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function labelText(text: string): string {
  return text.slice(0, MAX_LABEL_CHARACTERS).toWellFormed();
}

/** What a budget covers: all pods of a Job, or else the one pod that carries it. */
function kubernetesJobId({ batchJob, carbonBudgetGrams, pod }: WorkloadDetails): string | undefined {
  return batchJob ?? (carbonBudgetGrams === undefined ? undefined : pod);
}

function defaultName(id: string): string {
  return /^[0-9a-f]{64}$/.test(id) ? id.slice(0, SHORT_ID_CHARACTERS) : id;
}
