import { join } from 'node:path';
import { errorMessage } from '../base/errors.js';
import type { Ledger } from '../ledger/ledger.js';
import type { MeterCheckpoint } from '../sensors/meter.js';
import { readQuickly } from '../sensors/sysfs/files.js';
import { defaultStateDir } from '../store/state-dir.js';
import { openStore, type Store } from '../store/store.js';
import type { WorkloadMonitor } from '../workloads/monitor.js';
import { hostRoots } from '../config/load.js';
import type { Config } from '../config/settings.js';
import type { Context } from './context.js';
import { restoreLedger } from '../store/saved-ledger.js';

/** A longer gap was no restart: the daemon was off on purpose, and today's intensity would misprice it. */
const MAX_RECOVERED_SECONDS = 3600;

/** What is committed after each interval: the books, and the raw counters that they are booked up to. */
export interface SavedState {
  /** Written by `LedgerWriter`. */
  ledger: unknown;
  monotonicSeconds: number;
  /** Counters from other mounts are not those that were saved. */
  roots: string;
  meter: MeterCheckpoint;
  workloads: ReturnType<WorkloadMonitor['checkpoint']>;
}

export interface Resumed {
  ledger: Ledger;
  /** Present where counters carry on from the last run. */
  saved?: SavedState;
  /** The time since then can be booked from the hardware's and the cgroups' counters. */
  recoversDowntime: boolean;
}

export function rootsSignature(config: Config): string {
  return Object.values(hostRoots(config)).join(':');
}

export function openStateStore({ config, log, clock }: Context): Promise<Store> {
  const dir = config['state.dir'] ?? defaultStateDir(process.env, process.getuid?.());
  return openStore({
    dir,
    log,
    clock,
    bootId: readBootId(config),
    jobRetentionSeconds: config['state.jobRetention'],
  });
}

/** The ledger to go on with: the stored one where there is one, else a new one. */
export async function resume(
  { config, log, clock }: Context,
  store: Store | undefined,
  newLedger: () => Ledger,
): Promise<Resumed> {
  let resumed: Resumed = { ledger: newLedger(), recoversDowntime: false };
  if (!store) return resumed;
  if (store.restored) {
    const { continuity } = store.restored;
    try {
      const [ledger, saved] = [newLedger(), store.restored.books as SavedState];
      restoreLedger(ledger, saved.ledger, continuity !== 'host-crash');
      const downSeconds = clock.monotonicSeconds() - saved.monotonicSeconds;
      const recoversDowntime =
        continuity === 'same-boot' &&
        saved.roots === rootsSignature(config) &&
        downSeconds > 0 &&
        downSeconds <= MAX_RECOVERED_SECONDS;
      resumed = { ledger, saved: continuity === 'host-crash' ? undefined : saved, recoversDowntime };
      if (!resumed.saved)
        log.warn('The last books may not have reached the disk, so the counters start from zero.');
    } catch (error) {
      store.setAsideBooks(errorMessage(error));
    }
  }
  await dropRecordedTallies(resumed.ledger, store);
  return resumed;
}

/** After a host crash the job log can be ahead of the books, which then still hold jobs that it has recorded. */
async function dropRecordedTallies({ tallies }: Ledger, store: Store): Promise<void> {
  if (store.lastJobSequence <= tallies.lastSequence) return;
  const newest = tallies.open.size > 0 ? await store.queryJobs({}) : [];
  const recorded = new Set(newest.map(({ id, startUnixSeconds }) => `${id} ${startUnixSeconds}`));
  for (const [key, { identity, memberCount }] of tallies.open) {
    if (memberCount === 0 && recorded.has(`${identity.id} ${identity.startUnixSeconds}`))
      tallies.open.delete(key);
  }
  tallies.lastSequence = store.lastJobSequence;
}

/** The boot id is the same in every namespace, so the daemon's own /proc serves where the host's lacks it. */
function readBootId(config: Config): string {
  for (const procfs of [config['host.procfs'], '/proc']) {
    try {
      const bootId = readQuickly(join(procfs, 'sys/kernel/random/boot_id'));
      if (bootId) return bootId;
    } catch {
      continue;
    }
  }
  // Matches no other run, so nothing that depends on the same boot is assumed.
  return crypto.randomUUID();
}
