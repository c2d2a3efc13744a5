import { emptyLayer, hint, type Layer } from './assignment.js';
import { applyKepler, KEPLER_SETTINGS } from './kepler.js';
import { flagOf, SETTING_KEYS, SETTINGS, type SettingKey } from './settings.js';

interface Flag {
  isSwitch: boolean;
  apply(layer: Layer, text: string, folder: string): void;
}

const FLAGS = new Map<string, Flag>([
  ...SETTING_KEYS.map((key): [string, Flag] => [
    flagOf(key),
    {
      isSwitch: SETTINGS[key].type.form === 'switch',
      apply: (layer, text, folder) => assign(layer, key, text, folder),
    },
  ]),
  ...KEPLER_SETTINGS.flatMap(({ flag, ...setting }): [string, Flag][] =>
    flag
      ? [
          [
            flag,
            {
              isSwitch: setting.isSwitch ?? false,
              apply: (layer, text) => applyKepler(layer, setting, text, flag),
            },
          ],
        ]
      : [],
  ),
]);

/** Takes `--name=value`, `--name value`, and `--name` or `--no-name` for a switch. */
export function readFlags(args: string[], folder: string): Layer {
  const layer = emptyLayer();
  const rest = [...args];
  const takeValue = (): string | undefined => (rest[0]?.startsWith('--') ? undefined : rest.shift());
  const takeSwitch = (): string | undefined =>
    /^(true|false|auto)$/i.test(rest[0] ?? '') ? rest.shift() : 'true';

  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, name = arg, inline] = /^(--[^=]+)=(.*)$/s.exec(arg) ?? [];
    const [flag, negated] = [FLAGS.get(name), FLAGS.get(arg.replace(/^--no-/, '--'))];
    if (flag) {
      const text = inline ?? (flag.isSwitch ? takeSwitch() : takeValue());
      if (text === undefined) layer.problems.push(`${name} lacks its value. Write ${name}=VALUE.`);
      else flag.apply(layer, text, folder);
    } else if (negated?.isSwitch) {
      negated.apply(layer, 'false', folder);
    } else {
      const what = name.startsWith('-') ? `Unknown flag ${name}` : `Unexpected argument "${name}"`;
      layer.problems.push(`${what}. ${hint(name, SETTING_KEYS.map(flagOf))}`);
      if (inline === undefined && name.startsWith('-')) takeValue();
    }
  }
  return layer;
}

/** A repeated list flag adds to the list; for any other, the last one wins. */
function assign(layer: Layer, key: SettingKey, text: string, folder: string): void {
  const earlier = layer.assignments.find((assignment) => assignment.key === key);
  if (earlier && SETTINGS[key].type.form === 'list') {
    earlier.text += `,${text}`;
    return;
  }
  if (earlier && earlier.text !== text)
    layer.warnings.push(`${flagOf(key)} is given more than once; only the last value is used.`);
  layer.assignments.push({ key, text, origin: `${flagOf(key)} (${key})`, folder });
}
