import { join } from 'node:path';
import { InputError } from '../base/errors.js';
import type { HostRoots } from '../base/host.js';
import { emptyLayer, type Assignment, type Layer } from './assignment.js';
import { isKeplersZeroInterval } from './kepler.js';
import { readEnvironment } from './read-environment.js';
import { readConfigFile } from './read-file.js';
import { readFlags } from './read-flags.js';
import { SETTING_KEYS, SETTINGS, type Config, type Setting, type SettingKey } from './settings.js';

const MAX_PROBLEMS_SHOWN = 20;

export interface LoadedConfig {
  config: Config;
  /** Where each setting that the user gave came from, to name it in later errors. */
  origins: Map<SettingKey, string>;
  warnings: string[];
}

/** Flags beat the environment, which beats the file. Throws one InputError that lists every problem. */
export function loadConfig(
  args: string[],
  environment: NodeJS.ProcessEnv,
  folder = process.cwd(),
): LoadedConfig {
  const given = [readEnvironment(environment, folder), readFlags(args, folder)];
  const file = resolveLayers(given).config['config.file'];
  const { problems, ...loaded } = resolveLayers([file ? readConfigFile(file) : emptyLayer(), ...given]);
  if (problems.length > 0) throw new InputError(problems.slice(0, MAX_PROBLEMS_SHOWN).join('\n'));
  return loaded;
}

export function hostRoots(config: Config): HostRoots {
  const sysfs = config['host.sysfs'];
  return {
    sysfs,
    procfs: config['host.procfs'],
    cgroupfs: config['host.cgroupfs'] ?? join(sysfs, 'fs', 'cgroup'),
  };
}

function resolveLayers(layers: Layer[]): LoadedConfig & { problems: string[] } {
  const values = Object.fromEntries(SETTING_KEYS.map((key) => [key, defaultOf(SETTINGS[key])]));
  const origins = new Map<SettingKey, string>();
  const problems = layers.flatMap((layer) => layer.problems);
  const warnings = layers.flatMap((layer) => layer.warnings);
  const assignments = layers.flatMap((layer) => layer.assignments);
  const comesFromKepler =
    layers.some((layer) => layer.isKeplers) || assignments.some(({ key }) => key === 'metrics.compat');
  for (const assignment of assignments) {
    if (comesFromKepler && isKeplersZeroInterval(assignment)) {
      warnings.push(`${assignment.origin}: 0 has no effect here, since a scrape never samples.`);
      continue;
    }
    try {
      values[assignment.key] = valueOf(assignment);
      origins.set(assignment.key, assignment.origin);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push(`${assignment.origin}: ${error.message}`);
    }
  }
  return { config: values as Config, origins, problems, warnings };
}

/** An empty value restores the default, so that a template may leave one blank. */
function valueOf({ key, text, folder }: Assignment): unknown {
  const setting: Setting<unknown> = SETTINGS[key];
  return text.trim() === '' ? defaultOf(setting) : setting.type.parse(text.trim(), folder);
}

function defaultOf({ type, defaultText }: Setting<unknown>): unknown {
  return defaultText === undefined ? undefined : type.parse(defaultText, '/');
}
