import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createHttpClient, parseJsonReply } from '../../src/base/http-client.js';
import { ReplyTooLarge } from '../../src/base/http-types.js';
import { makeCertificates } from '../support/certificates.js';
import { tempTree } from '../support/files.js';
import { faults, serveOnLoopback } from '../support/loopback-server.js';

const certificates = await makeCertificates();
const greet = (_, response) => response.end('hello');

async function serve(handle, options) {
  const server = await serveOnLoopback(handle, options);
  onTestFinished(server.close);
  return server;
}

async function listen(server, ...address) {
  await once(server.listen(...address), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function send(request, options) {
  const client = await createHttpClient(options);
  try {
    return await client.send({ timeoutSeconds: 30, maxBytes: 100_000, ...request });
  } finally {
    await client.close();
  }
}

describe('the HTTP client', () => {
  test('carries method, query, headers and body, and drops a byte-order mark from the reply', async () => {
    const server = await serve((_, response) => response.writeHead(201, { 'X-Name': 'x' }).end('\uFEFFgrüß'));
    const reply = await send({ url: `${server.url}/a?b=1#c`, method: 'PUT', headers: { d: '2' }, body: 'e' });
    expect(reply).toMatchObject({ status: 201, headers: { 'x-name': 'x' }, text: 'grüß' });
    expect(server.requests).toMatchObject([{ method: 'PUT', url: '/a?b=1', headers: { d: '2' }, body: 'e' }]);
  });

  test('hands a redirect to the caller', async () => {
    const server = await serve(faults.redirect('/next'));
    expect(await send({ url: server.url })).toMatchObject({ status: 307, headers: { location: '/next' } });
    expect(server.requests).toHaveLength(1);
  });

  test.each(['hang', 'trickle'])('gives up at the deadline on a server that would %s', async (fault) => {
    const { url } = await serve(faults[fault]);
    await expect(send({ url, timeoutSeconds: 0.2 })).rejects.toThrow('no complete reply within 0.2 s');
  });

  test('gives up on a TLS handshake that never ends', async () => {
    const port = await listen(
      net.createServer((socket) => socket.on('error', () => {})),
      0,
      '127.0.0.1',
    );
    await expect(send({ url: `https://127.0.0.1:${port}`, timeoutSeconds: 0.2 })).rejects.toThrow('0.2 s');
  });

  test('stops reading an endless reply', async () => {
    await expect(send({ url: (await serve(faults.endless)).url })).rejects.toThrow(
      'larger than 100000 bytes',
    );
  });

  test('can be cancelled', async () => {
    const controller = new AbortController();
    const { url } = await serve(() => controller.abort());
    await expect(send({ url, signal: controller.signal })).rejects.toThrow('cancelled');
  });

  test('verifies TLS against the given authority, unless told not to', async () => {
    const { url } = await serve(greet, { tls: certificates.server });
    await expect(send({ url })).rejects.toThrow(/certificate/);
    await expect(send({ url }, { ca: (await makeCertificates()).ca })).rejects.toThrow(/certificate/);
    expect((await send({ url }, { ca: certificates.ca })).text).toBe('hello');
    expect((await send({ url }, { insecure: true })).text).toBe('hello');
  });

  test('connects to a Unix socket', async () => {
    const socketPath = join(tempTree(), 'socket');
    await listen(http.createServer(greet), socketPath);
    expect((await send({ url: 'http://localhost/' }, { socketPath })).text).toBe('hello');
  });

  test("uses the environment's proxy only when asked, and keeps its authority through it", async () => {
    const server = await serve(greet, { tls: certificates.server });
    let tunnels = 0;
    const proxy = http.createServer().on('connect', (_, socket) => {
      tunnels++;
      const upstream = net.connect(server.port, '127.0.0.1').on('error', () => {});
      socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(upstream).pipe(socket);
    });
    vi.stubEnv('https_proxy', `http://127.0.0.1:${await listen(proxy, 0, '127.0.0.1')}`);
    vi.stubEnv('no_proxy', '');
    onTestFinished(() => vi.unstubAllEnvs());
    await send({ url: server.url }, { ca: certificates.ca });
    expect(tunnels).toBe(0);
    const reply = await send({ url: server.url }, { ca: certificates.ca, proxyFromEnvironment: true });
    expect([reply.text, tunnels]).toEqual(['hello', 1]);
  });
});

describe('a JSON reply', () => {
  const tricky = fc.string({ unit: fc.constantFrom(...'[]{},"\\a'), maxLength: 100 });
  const depthOf = (value) =>
    typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;

  test('is refused exactly when it is over 64 levels deep, whatever its strings hold', () => {
    const inner = fc.tuple(tricky, fc.jsonValue({ maxDepth: 3 }), tricky);
    const property = fc.property(inner, fc.integer({ min: 58, max: 66 }), (value, levels) => {
      const text =
        `[${JSON.stringify(value[0])},`.repeat(levels) + JSON.stringify(value) + ']'.repeat(levels);
      if (levels + depthOf(value) > 64) expect(() => parseJsonReply(text)).toThrow(ReplyTooLarge);
      else expect(parseJsonReply(text)).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  });

  test.each(['', '{"a":', `<html>${'{'.repeat(100)}`])(
    'is nothing where the text is no JSON: case %#',
    (text) => {
      expect(parseJsonReply(text)).toBeUndefined();
    },
  );
});
