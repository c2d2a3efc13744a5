import { identityOf, type OpenRecord } from '../../ledger/records.js';
import type { ComponentAmounts } from '../../ledger/process-entry.js';
import { COLUMN, Totals } from '../../ledger/totals.js';
import type { Family } from '../family.js';
import type { Labels } from '../labels.js';
import type { NodeView } from '../node-view.js';
import { keplerFamily } from './kepler-family.js';
import { cpuZones, DRAM, GPU, PACKAGE, zoneJoules, type Zone } from './zones.js';

/** A workload as Kepler sees it. Kepler books only active energy to workloads, so these are the dynamic figures. */
interface Subject {
  labels: Labels;
  cpuSeconds: number;
  joules(zone: Zone): number | undefined;
  watts(zone: Zone): number | undefined;
}

type Subjects = (view: NodeView) => Subject[];

const KEPLER_RUNTIMES = ['docker', 'containerd', 'crio', 'podman'];

function fromRows(labels: Labels, totals: Totals, latest: Totals, { interval }: NodeView): Subject {
  return {
    labels,
    cpuSeconds: totals.get(COLUMN.cpuSeconds),
    joules: (zone) => zoneJoules(totals, zone, 'dynamic'),
    watts: (zone) => zoneJoules(latest, zone, 'dynamic') / interval.seconds,
  };
}

/** Containers and VMs; each family picks its own of these labels. */
const accountsOfKind =
  (kind: 'container' | 'vm'): Subjects =>
  (view) =>
    [...view.ledger.accounts.published()]
      .filter(({ labels }) => labels.kind === kind)
      .map(({ labels: { id, name, pod_uid: podUid }, totals, latest, runCount, runtime = '' }) => {
        const labels = {
          [`${kind}_id`]: id,
          [`${kind}_name`]: name,
          runtime: KEPLER_RUNTIMES.includes(runtime) || !podUid ? runtime : 'kubernetes',
          hypervisor: 'kvm',
          state: runCount > 0 ? 'running' : 'terminated',
          pod_id: podUid,
        };
        return fromRows(labels, totals, latest, view);
      });

/** From the pods' records: a sum over their containers' accounts would fall when one retires. */
const pods: Subjects = (view) => {
  const latestRows = new Map<OpenRecord, Totals>();
  for (const { record, account, row } of view.ledger.runs.open.values()) {
    if (record?.podUid === undefined || !account.labels) continue;
    const latest = latestRows.get(record) ?? new Totals();
    latest.addAll(row);
    latestRows.set(record, latest);
  }
  return [...latestRows].map(([record, latest]) => {
    const { id, name, namespace } = identityOf(record);
    const { totals, beforeReset } = record;
    const labels = { pod_id: id, pod_name: namespace && name, pod_namespace: namespace, state: 'running' };
    return {
      ...fromRows(labels, totals, latest, view),
      joules: (zone) =>
        zoneJoules(totals, zone, 'dynamic') - (beforeReset ? zoneJoules(beforeReset, zone, 'dynamic') : 0),
    };
  });
};

const processes: Subjects = ({ ledger }) =>
  [...ledger.processes.entries()].map(({ pid, comm, kind, id, joules, watts, cpuSeconds }) => {
    const type = kind === 'container' || kind === 'vm' ? kind : 'regular';
    const pick = (amounts: ComponentAmounts) => (zone: Zone) =>
      [PACKAGE, DRAM, GPU].includes(zone) ? amounts[zone.component] : undefined;
    return {
      labels: { pid, comm, type, state: 'running', [`${type}_id`]: id },
      cpuSeconds,
      joules: pick(joules),
      watts: pick(watts),
    };
  });

function energyFamilies(
  level: string,
  device: 'cpu' | 'gpu',
  labels: string[],
  subjects: Subjects,
): Family[] {
  const allLabels = [...labels, ...(device === 'cpu' ? ['zone'] : []), 'node_name'];
  return (['joules', 'watts'] as const).map((measure) => {
    const name = `${level}_${device}_${measure === 'joules' ? 'joules_total' : measure}`;
    const help = `Dynamic ${device.toUpperCase()} ${measure === 'joules' ? 'energy' : 'power'} of a ${level}, measured or modelled as the node's is.`;
    return keplerFamily(name, allLabels, help, (view, add) => {
      const zones = device === 'cpu' ? cpuZones(view) : [GPU];
      for (const subject of subjects(view)) {
        if (device === 'gpu' && !subject.joules(GPU)) continue;
        for (const zone of zones) add(subject[measure](zone), { ...subject.labels, zone: zone.name });
      }
    });
  });
}

function cpuTimeFamily(level: string, labels: string[], subjects: Subjects): Family {
  return keplerFamily(
    `${level}_cpu_seconds_total`,
    [...labels, 'node_name'],
    `CPU time of a ${level}.`,
    (view, add) => {
      for (const subject of subjects(view)) add(subject.cpuSeconds, subject.labels);
    },
  );
}

const PROCESS_LABELS = ['pid', 'comm', 'exe', 'type', 'state', 'container_id', 'vm_id'];
const CONTAINER_LABELS = ['container_id', 'container_name', 'runtime', 'state', 'pod_id'];
const POD_LABELS = ['pod_id', 'pod_name', 'pod_namespace', 'state'];

export const WORKLOAD_FAMILIES: Family[] = [
  ...energyFamilies('process', 'cpu', PROCESS_LABELS, processes),
  ...energyFamilies('process', 'gpu', PROCESS_LABELS, processes),
  cpuTimeFamily(
    'process',
    PROCESS_LABELS.filter((label) => label !== 'state'),
    processes,
  ),
  ...energyFamilies('container', 'cpu', CONTAINER_LABELS, accountsOfKind('container')),
  ...energyFamilies('container', 'gpu', CONTAINER_LABELS, accountsOfKind('container')),
  cpuTimeFamily('container', CONTAINER_LABELS, accountsOfKind('container')),
  ...energyFamilies('vm', 'cpu', ['vm_id', 'vm_name', 'hypervisor', 'state'], accountsOfKind('vm')),
  ...energyFamilies('pod', 'cpu', POD_LABELS, pods),
  ...energyFamilies('pod', 'gpu', POD_LABELS, pods),
];
