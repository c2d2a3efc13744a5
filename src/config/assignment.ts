import { suggest } from '../base/suggest.js';
import type { SettingKey } from './settings.js';

/** One value that a user gave, still as text. */
export interface Assignment {
  key: SettingKey;
  text: string;
  /** Names the setting and the place it was given, for errors. */
  origin: string;
  /** Where a relative path starts. */
  folder: string;
}

/** What one of flags, environment or file contributed. */
export interface Layer {
  assignments: Assignment[];
  problems: string[];
  warnings: string[];
  /** It holds a setting that only Kepler has. */
  isKeplers?: boolean;
}

export function emptyLayer(): Layer {
  return { assignments: [], problems: [], warnings: [] };
}

/** The closing sentence of an "unknown setting" error. */
export function hint(typed: string, known: string[]): string {
  const closest =
    suggest(typed, known) ?? bySameEnding(typed, known) ?? known.find((name) => name.startsWith(`${typed}.`));
  return closest ? `Did you mean ${closest}?` : 'Run "wattledger --help" for the list.';
}

/** Finds a setting that was put in the wrong section, or in none. */
function bySameEnding(typed: string, known: string[]): string | undefined {
  const ending = (name: string): string =>
    name
      .slice(name.lastIndexOf('.') + 1)
      .replace(/[-_]/g, '')
      .toLowerCase();
  const matches = known.filter((name) => ending(name) === ending(typed));
  return matches.length === 1 ? matches[0] : undefined;
}
