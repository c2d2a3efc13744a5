import { flagOf, SETTING_KEYS, SETTINGS, variableOf, type Setting } from './settings.js';

const sectionOf = (key: string): string => key.slice(0, key.indexOf('.'));

/** The settings as --help lists them. */
export function settingsHelp(): string {
  return SETTING_KEYS.map((key) => {
    const { type, help, defaultText, otherwise }: Setting<unknown> = SETTINGS[key];
    const fallback = defaultText || otherwise;
    const usage =
      type.form === 'switch' ? `--[no-]${flagOf(key).slice(2)}` : `${flagOf(key)} ${type.placeholder}`;
    return `  ${usage}\n      ${help.replaceAll('`', '')}${fallback ? ` Default: ${fallback}.` : ''}`;
  }).join('\n');
}

/** The settings as Markdown, a table per section. */
export function settingsReference(): string {
  const cell = (text: string): string => text.replaceAll('|', '\\|').replaceAll('<s', '&lt;s');
  const sections = [...new Set(SETTING_KEYS.map(sectionOf))].map((section) => {
    const rows = SETTING_KEYS.filter((key) => sectionOf(key) === section).map((key) => {
      const { type, help, defaultText, otherwise }: Setting<unknown> = SETTINGS[key];
      const names = [flagOf(key), ...(key === 'config.file' ? [] : [key]), variableOf(key)];
      const cells = [
        names.map((name) => `\`${name}\``).join('<br>'),
        `\`${type.placeholder}\``,
        defaultText ? `\`${defaultText}\`` : (otherwise ?? 'none'),
        help,
      ];
      return `| ${cells.map(cell).join(' | ')} |`;
    });
    return [
      `## ${section}`,
      '',
      '| Flag, key and variable | Value | Default | Meaning |',
      '| --- | --- | --- | --- |',
      ...rows,
    ].join('\n');
  });
  return sections.join('\n\n');
}
