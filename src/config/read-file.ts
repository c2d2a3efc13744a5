import { dirname } from 'node:path';
import { isRecord } from '../base/record.js';
import { readUserText } from '../base/user-text.js';
import { parseYamlDocument } from '../base/yaml-document.js';
import { emptyLayer, hint, type Layer } from './assignment.js';
import { applyKepler, KEPLER_SETTINGS } from './kepler.js';
import { SETTING_KEYS, SETTINGS } from './settings.js';

/** A file with every setting, and a comment on each, has about a thousand. */
const MAX_PARTS = 20_000;
const MAX_SHOWN_CHARACTERS = 100;

const FILE_KEYS = SETTING_KEYS.filter((key) => key !== 'config.file');
const ACCEPTED_KEYS = [...FILE_KEYS, ...KEPLER_SETTINGS.flatMap(({ yaml }) => yaml ?? [])];

/** Keys may be nested or dotted. A key with no value is as if it were left out. */
export function readConfigFile(file: string): Layer {
  const layer = emptyLayer();
  const document = parseYamlDocument(readUserText(file, 'configuration file'), file, {
    keepText: true,
    maxParts: MAX_PARTS,
  });

  function visit(value: unknown, path: string[]): void {
    const name = path.join('.');
    const where = document.locate(path);
    const key = FILE_KEYS.find((candidate) => candidate === name);
    const keplers = KEPLER_SETTINGS.find(({ yaml }) => yaml === name);
    const isSection =
      path.length === 0 || ACCEPTED_KEYS.some((candidate) => candidate.startsWith(`${name}.`));
    if (!key && !keplers && !isSection) {
      layer.problems.push(`${where}: ${unknownSetting(name, value)}`);
    } else if (value === null || value === undefined) {
      return;
    } else if (keplers) {
      applyKepler(layer, keplers, value, `${where}: ${name}`);
    } else if (key) {
      const { form, placeholder } = SETTINGS[key].type;
      const parts: unknown[] = form === 'list' && Array.isArray(value) ? value : [value];
      if (layer.assignments.some((assignment) => assignment.key === key)) {
        layer.problems.push(`${where}: ${key} is given twice. Keep one.`);
      } else if (parts.every((part) => typeof part === 'string')) {
        layer.assignments.push({
          key,
          text: parts.join(','),
          origin: `${where}: ${key}`,
          folder: dirname(file),
        });
      } else {
        layer.problems.push(`${where}: ${key} holds a list or a section. Give it as ${placeholder}.`);
      }
    } else if (isRecord(value)) {
      for (const [child, childValue] of Object.entries(value)) visit(childValue, [...path, child]);
    } else {
      const example = ACCEPTED_KEYS.find((candidate) => candidate.startsWith(name));
      layer.problems.push(
        `${where}: ${name || 'the file'} must hold keys and values. Set one such as ${example}.`,
      );
    }
  }

  visit(document.value, []);
  return layer;
}

/** A slip can make a secret part of a key, as in `{token:abc}`, or a key without a value, as in `{token: a,bc}`. */
function unknownSetting(name: string, value: unknown): string {
  const fullName = [name, ...firstLeafPath(value)].join('.');
  const shown = fullName.replace(/[^\p{L}\d_.-].*/su, '…').slice(0, MAX_SHOWN_CHARACTERS);
  return `unknown setting${value === null ? '' : ` ${shown}`}. ${hint(shown, FILE_KEYS)}`;
}

/** Lets an unknown section be reported by a full key. */
function firstLeafPath(value: unknown): string[] {
  const [entry] = isRecord(value) ? Object.entries(value) : [];
  return entry && entry[1] !== null ? [entry[0], ...firstLeafPath(entry[1])] : [];
}
