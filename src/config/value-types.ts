import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import { InputError } from '../base/errors.js';
import { exactRange, type Range } from '../base/range.js';
import { suggest } from '../base/suggest.js';
import { parseQuantity } from '../quantity/parse.js';

/** Reads one kind of value from text. Flags, the environment and the file all go through the same reader. */
export interface ValueType<Value> {
  /** Stands for the value in --help and the reference page. */
  placeholder: string;
  /** `folder` is where a relative path starts. Throws an InputError with the cause and the remedy. */
  parse(text: string, folder: string): Value;
  /** A switch needs no value as a flag; a list may be repeated. */
  form?: 'switch' | 'list';
}

const MAX_TEXT_CHARACTERS = 4096;

export const text: ValueType<string> = {
  placeholder: 'TEXT',
  parse(typed) {
    if (typed.length > MAX_TEXT_CHARACTERS)
      throw new InputError(`it is longer than ${MAX_TEXT_CHARACTERS} characters.`);
    return typed;
  },
};

export const path: ValueType<string> = {
  placeholder: 'PATH',
  parse: (typed, folder) => resolve(folder, text.parse(typed, folder)),
};

/** A bare file name is left for the dynamic loader to find. */
export const library: ValueType<string> = {
  placeholder: 'PATH',
  parse: (typed, folder) => (typed.includes('/') ? path : text).parse(typed, folder),
};

export const onOff: ValueType<boolean> = {
  placeholder: 'true|false',
  form: 'switch',
  parse(typed) {
    if (/^(true|yes|on|1)$/i.test(typed)) return true;
    if (/^(false|no|off|0)$/i.test(typed)) return false;
    throw new InputError(`"${typed}" is neither true nor false. Write one of those.`);
  },
};

/** `auto` reads as `undefined`. */
export const onOffAuto: ValueType<boolean | undefined> = {
  placeholder: 'auto|true|false',
  form: 'switch',
  parse: (typed, folder) => (/^auto$/i.test(typed) ? undefined : onOff.parse(typed, folder)),
};

export function oneOf<const Choice extends string>(...choices: Choice[]): ValueType<Choice> {
  return {
    placeholder: choices.join('|'),
    parse(typed) {
      const choice = choices.find((candidate) => candidate === typed.toLowerCase());
      if (choice) return choice;
      const closest = suggest(typed, choices);
      throw new InputError(
        `"${typed}" is not one of ${choices.join(', ')}.${closest ? ` Did you mean "${closest}"?` : ''}`,
      );
    },
  };
}

export function listOf<Item>(item: ValueType<Item>): ValueType<Item[]> {
  return {
    placeholder: `${item.placeholder},...`,
    form: 'list',
    parse(typed, folder) {
      const parts = typed.split(',').map((part) => part.trim());
      return [...new Set(parts.filter((part) => part !== '' && part !== 'none'))].map((part) =>
        item.parse(part, folder),
      );
    },
  };
}

interface Bounds {
  min: number;
  max: number;
  /** How the bounds read in an error, where the plain numbers would not do. */
  phrase?: string;
}

/** A value that may be given with its uncertainty, as in `1.3 (1.2-1.5)`. */
export function uncertain(placeholder: string, unit: string, bounds: Bounds): ValueType<Range> {
  return {
    placeholder,
    parse(typed) {
      const { value, min, max } = parseQuantity(typed, unit, { bare: unit !== 's' || typed === '0' });
      if (min < bounds.min || max > bounds.max) {
        const phrase = bounds.phrase ?? `${bounds.min} to ${bounds.max} ${unit}`.trim();
        throw new InputError(`"${typed}" is out of range. Give ${phrase}.`);
      }
      return min === max ? exactRange(value) : { value, min, max };
    },
  };
}

export function amount(placeholder: string, unit: string, bounds: Bounds): ValueType<number> {
  return {
    placeholder,
    parse(typed, folder) {
      const { value, min, max } = uncertain(placeholder, unit, bounds).parse(typed, folder);
      if (min !== max) throw new InputError(`"${typed}" is a range. Give one value.`);
      return value;
    },
  };
}

/** In seconds. `m` means minutes here, as it does in Prometheus and Kubernetes. */
export function duration(shortest: string, longest: string): ValueType<number> {
  const spell = (typed: string): string =>
    typed.replace(/(?<=\d ?)m(?![a-z])/g, 'min').replace(/(?<=\d ?)w$/, 'wk');
  const [min = 0, max = 0] = [shortest, longest].map((bound) => parseQuantity(spell(bound), 's').value);
  const seconds = amount('DURATION', 's', { min, max, phrase: `${shortest} to ${longest}` });
  return {
    placeholder: 'DURATION',
    parse(typed, folder) {
      try {
        return seconds.parse(spell(typed), folder);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        throw new InputError(error.message.replace(`"${spell(typed)}"`, () => `"${typed}"`));
      }
    },
  };
}

export function count(min: number, max: number): ValueType<number> {
  return {
    placeholder: 'N',
    parse(typed, folder) {
      const value = amount('N', '', { min, max }).parse(typed, folder);
      if (!Number.isInteger(value)) throw new InputError(`"${typed}" is not a whole number. Give one.`);
      return value;
    },
  };
}

export const url: ValueType<string> = {
  placeholder: 'URL',
  parse(typed) {
    // The value is not repeated in these errors: it may hold a password.
    const parsed = URL.canParse(typed) ? new URL(typed) : undefined;
    if (!parsed || !/^https?:$/.test(parsed.protocol))
      throw new InputError('it is not a URL. Start it with https:// or http://.');
    if (parsed.username || parsed.password)
      throw new InputError('the URL holds credentials. Put them in a file.');
    return typed;
  },
};

export interface ListenAddress {
  /** `undefined` for every interface. */
  host: string | undefined;
  port: number;
}

export const listenAddress: ValueType<ListenAddress> = {
  placeholder: '[HOST]:PORT',
  parse(typed) {
    const [, ipv6, name, port] = /^(?:(?:\[(.+)\]|([\w.-]*)):)?(\d{1,5})$/.exec(typed) ?? [];
    if (port === undefined || Number(port) > 65535 || (ipv6 !== undefined && !isIPv6(ipv6))) {
      throw new InputError(
        `"${typed}" is not an address. Write it like :28283, 127.0.0.1:28283 or [::1]:28283.`,
      );
    }
    return { host: ipv6 ?? (name || undefined), port: Number(port) };
  },
};
