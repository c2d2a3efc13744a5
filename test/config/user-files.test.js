import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { loadConfig } from '../../src/config/load.js';
import { Hardware } from '../../src/daemon/hardware.js';
import { readWebSettings } from '../../src/exporter/web/web-settings.js';
import { kubeconfigCredentials } from '../../src/workloads/names/kubernetes/kubeconfig.js';
import { damaged } from '../support/damage.js';
import { tempTree } from '../support/files.js';
import { FUZZ, yamlNoise } from '../support/noise.js';

const SECRET = 'hunter2';
const HASH = `$2y$10$${SECRET.padEnd(53, 'x')}`;

const READERS = {
  configuration: (path) => loadConfig([`--config.file=${path}`], {}),
  web: (path) => readWebSettings(path, []),
  kubeconfig: (path) => kubeconfigCredentials(path).current(),
  hardware: (path) => Hardware.detect({ config: { 'hardware.file': path } }),
};

/** Gives the message with which a text is refused, or '' if it is not. */
function refusals(kind) {
  const path = join(tempTree(), 'file.yaml');
  return async (text) => {
    writeFileSync(path, text);
    try {
      await READERS[kind](path);
      return '';
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return error.message;
    }
  };
}

test.each(Object.keys(READERS))('a %s file that is deep or full of items is refused', async (kind) => {
  const refusal = refusals(kind);
  expect(await refusal('- '.repeat(5000))).toMatch(/line 1: nested more than 64 levels/);
  expect(await refusal(`[${'a,'.repeat(500_000)}]`)).toMatch(/more than \d+ keys, values/);
});

describe('a slip never puts a secret in an error', () => {
  test.each([
    ['configuration', `carbon:\n  ? token: ${SECRET}`],
    ['configuration', `carbon:\n  ? ${SECRET}`],
    ['configuration', `carbon: {token:${SECRET}}`],
    ['configuration', `carbon: {token: a,${SECRET}}`],
    ['configuration', `token: {${SECRET}}`],
    ['configuration', `token ${SECRET}:\n  a: b`],
    ['web', `? basic_auth_users: {alice: ${HASH}}`],
    ['web', `tls_server_config:\n  ? key: ${SECRET}`],
    ['web', `tls_server_config: {key:${SECRET}}`],
    ['web', `basic_auth_users:\n  ? ${HASH}`],
    ['web', `basic_auth_users:\n  ${HASH}: alice`],
    ['web', `basic_auth_users: {alice=${HASH}: []}`],
    ['kubeconfig', `users:\n- user:\n    ? token: ${SECRET}`],
    ['kubeconfig', `users:\n- user:\n    token: *${SECRET}`],
  ])('%s: %j', async (kind, text) => {
    const message = await refusals(kind)(text);
    expect(message).toMatch(/file.yaml, line \d/);
    expect(message).not.toContain(SECRET);
  });

  test.each([
    ['web', ['basic_auth_users', 'tls_server_config', 'rate_limit', 'interval', 'key']],
    ['kubeconfig', ['users', 'user', 'token', 'current-context']],
  ])('%s: any text', async (kind, keys) => {
    const refusal = refusals(kind);
    const holds = async (text) => !(await refusal(text)).includes(SECRET);
    await fc.assert(fc.asyncProperty(yamlNoise(SECRET, HASH, ...keys.map((key) => `${key}: `)), holds), FUZZ);
  });
});

test("a section in place of a value of Kepler's is refused", async () => {
  for (const section of ['{a: b}', '{toString: b}'])
    expect(await refusals('configuration')(`web.listenAddresses: ${section}`)).toMatch(/holds a section/);
});

test.each([
  [
    'web',
    {
      basic_auth_users: { alice: HASH },
      http_server_config: { http2: true, headers: { 'X-Frame-Options': 'deny' } },
      rate_limit: { interval: '1s', burst: 5 },
    },
  ],
  [
    'configuration',
    {
      web: { listenAddresses: [':9100'] },
      monitor: { interval: '5s', staleness: '1s' },
      facility: { pue: '1.2 (1.1-1.3)' },
      metrics: { compat: ['kepler'] },
    },
  ],
])('a damaged %s file is read, or refused by its line', async (kind, sound) => {
  const refusal = refusals(kind);
  expect(await refusal(JSON.stringify(sound))).toBe('');
  const holds = async (value) => /^$|file.yaml, line 1/.test(await refusal(JSON.stringify(value)));
  await fc.assert(fc.asyncProperty(damaged(sound, ['1e999s', '0', 'é', HASH]), holds), FUZZ);
});
