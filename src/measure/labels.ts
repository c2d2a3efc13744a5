import { InputError } from '../base/errors.js';

const MAX_LABELS = 64;
const MAX_VALUE_CHARACTERS = 1024;

/** Names follow Prometheus's rules, so that any report can be pushed. Throws an InputError. */
export function checkLabels(pairs: [string, unknown][]): Record<string, string> {
  if (pairs.length > MAX_LABELS)
    throw new InputError(`There are ${pairs.length} labels. Give at most ${MAX_LABELS}.`);
  const labels = new Map<string, string>();
  for (const [name, value] of pairs) {
    const label = `The label ${JSON.stringify(name.slice(0, 100))}`;
    if (!/^(?!__)[a-zA-Z_]\w{0,99}$/.test(name))
      throw new InputError(
        `${label} has a bad name. Use letters, digits and underscores, and start with a letter.`,
      );
    if (labels.has(name)) throw new InputError(`${label} is given twice. Keep one.`);
    if (typeof value !== 'string' || value.length > MAX_VALUE_CHARACTERS)
      throw new InputError(
        `${label} has a bad value. Give text of at most ${MAX_VALUE_CHARACTERS} characters.`,
      );
    labels.set(name, value);
  }
  return Object.fromEntries(labels);
}
