import type { Clock } from '../../base/clock.js';
import type { HostRoots } from '../../base/host.js';
import type { Logger } from '../../base/log.js';
import type { WorkloadProcesses } from './name-source.js';
import type { ProcessReader } from './process-facts.js';
import type { Users } from './users.js';

/** What the look-ups on the node have to work with. */
export interface NodeView {
  roots: HostRoots;
  rootfs: string;
  processes: WorkloadProcesses;
  reader: ProcessReader;
  users: Users;
  log: Logger;
  clock: Clock;
}

export const ENVIRONMENT_REMEDY =
  'Run as root, or with CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH, in the PID namespace of the host.';
