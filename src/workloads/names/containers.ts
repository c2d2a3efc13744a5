import { join } from 'node:path';
import { createHttpClient } from '../../base/http-client.js';
import type { HttpClient } from '../../base/http-types.js';
import type { Facts } from '../../ledger/facts.js';
import type { Run } from '../../ledger/run.js';
import { detached, readHostFile } from './host-file.js';
import { listAt, parseJson, textAt } from './json.js';
import { Limiter } from './limiter.js';
import type { Inquiry, Lookup } from './lookup-source.js';
import type { NodeView } from './node-view.js';

type Runtime = 'docker' | 'podman';

const CONTAINER_ID = /^[0-9a-f]{64}$/;
const MAX_STATE_BYTES = 16 * 1024 * 1024;
const SOCKET_TIMEOUT_SECONDS = 5;
const CONCURRENT_LOOKUPS = 2;
const PODMAN_LISTS = ['overlay', 'btrfs', 'zfs', 'vfs'].flatMap((driver) =>
  ['containers.json', 'volatile-containers.json'].map((file) => `${driver}-containers/${file}`),
);

/** Names a runtime's containers from its state files, or through its socket if one is given. */
export function containerLookup(runtime: Runtime, node: NodeView, socketPath: string | undefined): Lookup {
  const limiter = new Limiter(CONCURRENT_LOOKUPS);
  let client: Promise<HttpClient> | undefined;
  const findName = async (run: Run): Promise<string | undefined> => {
    if (socketPath === undefined) return nameInState(runtime, run, node);
    client ??= createHttpClient({ socketPath });
    // A rootless container is unknown to the system's socket.
    return (await nameFromSocket(await client, run.id)) ?? nameInState(runtime, run, node);
  };
  // Apart from `begin`, which sees every other source's workloads in every sample and must not build a closure's scope.
  const inquire = (run: Run): Inquiry => {
    let facts: Facts | undefined;
    return {
      facts: () => facts,
      // Both runtimes record a container before they start it, so one look settles it.
      async attempt() {
        const name = await limiter.run(() => findName(run));
        if (name) facts = { name: detached(name.replace(/^\//, '')) };
        return true;
      },
    };
  };
  return {
    source: runtime,
    subject: runtime === 'docker' ? 'Docker containers' : 'Podman containers',
    remedies: {
      denied: `Run as root or with CAP_DAC_READ_SEARCH, or set --runtime.${runtime}-socket to a socket this user may open.`,
      failing: socketPath && `Check that ${runtime} listens on ${socketPath}.`,
    },
    begin: (run) => (isRunBy(runtime, run) ? inquire(run) : undefined),
    close: async () => (await client)?.close(),
  };
}

function isRunBy(runtime: Runtime, run: Run): boolean {
  if (run.kind !== 'container' || run.podUid !== undefined) return false;
  const shown = run.runtime === 'ecs' ? 'docker' : run.runtime;
  return (shown ?? runtime) === runtime && CONTAINER_ID.test(run.id);
}

/** Podman serves Docker's API as well. */
async function nameFromSocket(client: HttpClient, id: string): Promise<string | undefined> {
  const { status, text } = await client.send({
    url: `http://localhost/containers/${id}/json`,
    timeoutSeconds: SOCKET_TIMEOUT_SECONDS,
    maxBytes: MAX_STATE_BYTES,
  });
  if (status === 404) return undefined;
  if (status !== 200) throw new Error(`the socket answered with status ${status}`);
  return textAt(parseJson(text, 'the reply'), 'Name');
}

async function nameInState(runtime: Runtime, { id, uid }: Run, node: NodeView): Promise<string | undefined> {
  const home = uid ? (await node.users.find(uid))?.home : undefined;
  // A user may point their own files anywhere, so those count only if they are the user's.
  const read = (path: string): Promise<string | undefined> =>
    readHostFile(join(node.rootfs, join('/', path)), MAX_STATE_BYTES, home ? uid : undefined);
  const readJson = async (path: string): Promise<unknown> =>
    parseJson((await read(path))?.trim() || 'null', path);

  if (runtime === 'docker') {
    const configured = textAt(
      await readJson(`${home ? `${home}/.config` : '/etc'}/docker/daemon.json`),
      'data-root',
    );
    const usual = home
      ? [`${home}/.local/share/docker`]
      : ['/var/lib/docker', '/var/snap/docker/common/var-lib-docker'];
    for (const folder of configured ? [configured, ...usual] : usual) {
      const name = textAt(await readJson(`${folder}/containers/${id}/config.v2.json`), 'Name');
      if (name) return name;
    }
    return undefined;
  }

  const settings = await read(`${home ? `${home}/.config` : '/etc'}/containers/storage.conf`);
  const [, configured] = /^[ \t]*graphroot[ \t]*=[ \t]*["']([^"'\n]+)/m.exec(settings ?? '') ?? [];
  const folder = configured ?? `${home ? `${home}/.local/share` : '/var/lib'}/containers/storage`;
  for (const list of PODMAN_LISTS) {
    const container = listAt(await readJson(`${folder}/${list}`)).find((entry) => textAt(entry, 'id') === id);
    const [name] = listAt(container, 'names');
    if (typeof name === 'string') return name;
  }
  return undefined;
}
