import { nameAt, valueAt } from '../json.js';
import { BUDGET_ANNOTATION, controllerOf, deadlineOf, type OwnerReference, type Pod } from './pod.js';

export interface Ownership {
  ownerKind?: string;
  owner?: string;
  batchJob?: string;
  /** The Job's own annotation. */
  budgetText?: string;
  /** The Job's own time limit. */
  deadlineUnixSeconds?: number;
  /** The controller could not be read. */
  isInferred?: boolean;
}

/** How long before a pod's creation its CronJob's run may have been due, and how far clocks may differ. */
const RUN_DUE_SECONDS = { before: 7 * 24 * 3600, after: 300 };

/** What a pod's ReplicaSet or Job says. Without that `object`, its name decides. */
export function ownershipOf(
  pod: Pod,
  controller: OwnerReference,
  object: unknown,
  nowUnixSeconds: number,
): Ownership {
  const metadata = valueAt(object, 'metadata');
  const uid = nameAt(metadata, 'uid');
  // An object of the same name may have replaced the pod's owner.
  const isFound = metadata !== undefined && (controller.uid ?? uid) === uid;
  const createdUnixSeconds = pod.createdUnixSeconds ?? nowUnixSeconds;
  const above = isFound
    ? controllerOf(metadata)
    : inferredOwner(controller, pod.templateHash, createdUnixSeconds);
  const { kind: ownerKind, name: owner } = above ?? controller;
  if (controller.kind !== 'Job') return { ownerKind, owner, isInferred: !isFound };
  if (!isFound) return { ownerKind, owner, batchJob: controller.name, isInferred: true };
  return {
    ownerKind,
    owner,
    batchJob: controller.name,
    budgetText: nameAt(metadata, 'annotations', BUDGET_ANNOTATION),
    // A Job's first pods may be seen before its start time is.
    deadlineUnixSeconds: deadlineOf(object, createdUnixSeconds),
  };
}

/** Goes only by marks that a controller leaves and that a bare object is most unlikely to have. */
function inferredOwner(
  { kind, name }: OwnerReference,
  templateHash: string | undefined,
  createdUnixSeconds: number,
): OwnerReference | undefined {
  const [, stem, suffix] = /^(.+)-([a-z0-9]+)$/.exec(name) ?? [];
  if (stem === undefined) return undefined;
  if (kind === 'ReplicaSet') return suffix === templateHash ? { kind: 'Deployment', name: stem } : undefined;
  // A CronJob names each Job after the minute, counted from 1970, at which it was due.
  const lateSeconds = createdUnixSeconds - Number(suffix) * 60;
  const isRun = lateSeconds <= RUN_DUE_SECONDS.before && -lateSeconds <= RUN_DUE_SECONDS.after;
  return isRun ? { kind: 'CronJob', name: stem } : undefined;
}
