import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { onTestFinished } from 'vitest';
import { BehindNote } from '../../src/store/behind-note.js';
import { openStore } from '../../src/store/folder-store.js';
import { manualClock, recordingLogger } from '../support/fakes.js';
import { tempTree, writeTree } from '../support/files.js';

export const DAY = 86_400;

/** Opens a store that is closed when the test ends. The options it ran with are in `options`. */
export async function open(dir, overrides = {}) {
  const defaults = { log: recordingLogger(), clock: manualClock(), bootId: 'boot-1' };
  const options = { dir, jobRetentionSeconds: 30 * DAY, ...defaults, ...overrides };
  const store = await openStore(options);
  onTestFinished(() => store.close().then(() => new BehindNote(dir).remove()));
  const warnings = () => options.log.lines.filter((line) => line.startsWith('warn'));
  return { store, warnings, clock: options.clock };
}

/** The plain files of a folder, by name. */
export function filesOf(dir) {
  const names = readdirSync(dir).filter((name) => statSync(join(dir, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(dir, name))]));
}

/** A copy of the folder as a kill at this moment would leave it, with `changes` applied. */
export const asIfKilled = (dir, changes = {}) => writeTree(tempTree(filesOf(dir)), changes);

export const sequencesOf = async (store, filter = {}) =>
  (await store.queryJobs(filter)).map(({ sequence }) => sequence);

/** Bundles a script that imports from src, so that plain Node can run it. */
export function bundle(script) {
  const outfile = join(tempTree({ 'package.json': '{}' }), 'script.mjs');
  const banner = {
    js: "import { createRequire as r } from 'node:module'; const require = r(import.meta.url);",
  };
  const entryPoints = [join(import.meta.dirname, script)];
  buildSync({ entryPoints, outfile, banner, bundle: true, platform: 'node', format: 'esm' });
  return outfile;
}
