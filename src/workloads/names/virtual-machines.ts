import type { Facts } from '../../ledger/facts.js';
import type { Run } from '../../ledger/run.js';
import { detached } from './host-file.js';
import type { Inquiry, Lookup } from './lookup-source.js';
import type { NodeView } from './node-view.js';
import { positive } from './positive.js';

const QEMU = /(?:^|\/)(?:qemu-system-[^/]+|qemu-kvm|kvm)$/;

/** libvirt and Proxmox both put a guest's name and size on QEMU's command line, which any user may read. */
export function virtualMachineLookup(node: NodeView): Lookup {
  return {
    source: 'vm',
    subject: 'Virtual machines',
    remedies: { denied: 'Let the daemon see all processes: mount procfs without hidepid, or run as root.' },
    begin: (run) => (run.kind === 'vm' ? inquire(run, node) : undefined),
  };
}

function inquire(run: Run, { processes, reader }: NodeView): Inquiry {
  let facts: Facts | undefined;
  return {
    facts: () => facts,
    async attempt() {
      for (const { pid } of reader.oldestFirst(processes.pidsOf(run.key))) {
        const args = await reader.commandLine(pid);
        if (!QEMU.test(args[0] ?? '')) continue;
        const name = optionValue(args, 'name', 'guest');
        const cpus = positive(optionValue(args, 'smp', 'cpus'));
        const reservation = { cpus, memoryBytes: sizeBytes(optionValue(args, 'm', 'size')) };
        // A libvirt cgroup holds the name cut short and stripped of some characters.
        facts = { id: run.runtime === 'libvirt' ? name : undefined, name, reservation };
        return true;
      }
      return false;
    },
  };
}

/** From `-name guest=web,debug-threads=on` or `-name web`. A doubled comma is a literal one. */
function optionValue(args: string[], option: string, key: string): string | undefined {
  const index = args.indexOf(`-${option}`);
  const parts = index < 0 ? [] : (args[index + 1]?.match(/(?:[^,]|,,)+/g) ?? []);
  const keyed = parts.find((part) => part.startsWith(`${key}=`))?.slice(key.length + 1);
  const value = keyed ?? (parts[0]?.includes('=') ? undefined : parts[0]);
  return value ? detached(value.replaceAll(',,', ',')) : undefined;
}

function sizeBytes(size = ''): number | undefined {
  const [, digits, suffix] = /^(\d+(?:\.\d+)?)([bkmgt]?)$/i.exec(size) ?? [];
  return positive(Number(digits) * 1024 ** 'bkmgt'.indexOf(suffix?.toLowerCase() || 'm'));
}
