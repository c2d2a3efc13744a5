import { flagOf, SETTING_KEYS, SETTINGS } from '../config/settings.js';
import type { Options } from './options.js';

const SWITCHES = new Set(SETTING_KEYS.filter((key) => SETTINGS[key].type.form === 'switch').map(flagOf));

export interface Arguments {
  own: string[];
  /** The daemon's flags, which all have a dot in their name. */
  settings: string[];
  /** From `--`, or from the first word that belongs to no flag. */
  rest: string[];
}

/** Separates a command's own options from the daemon's settings and from whatever follows them. */
export function splitArguments(args: string[], options: Options): Arguments {
  const takingValue = Object.entries(options).flatMap(([name, { type, short }]) =>
    type === 'string' ? [`--${name}`, ...(short ? [`-${short}`] : [])] : [],
  );
  const split: Arguments = { own: [], settings: [], rest: [...args] };
  const { rest } = split;
  while (rest[0]?.startsWith('-')) {
    const [flag = '', next = '--'] = rest;
    if (flag === '--') return { ...split, rest: rest.slice(1) };
    const isSetting = /^--[^=]*\./.test(flag);
    const hasValue = SWITCHES.has(flag)
      ? /^(true|false|auto)$/i.test(next)
      : !next.startsWith('--') && (isSetting ? !/^--no-|=/.test(flag) : takingValue.includes(flag));
    split[isSetting ? 'settings' : 'own'].push(...rest.splice(0, hasValue ? 2 : 1));
  }
  return split;
}
