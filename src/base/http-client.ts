import { ReplyTooLarge, type HttpClient, type HttpClientOptions } from './http-types.js';

/** undici loads here, on first use, because the default daemon makes no request. */
export async function createHttpClient(options: HttpClientOptions = {}): Promise<HttpClient> {
  const { createUndiciClient } = await import('./undici-client.js');
  return createUndiciClient(options);
}

// Parsing takes memory by the value, not by the byte: 4 MiB of "[" or "{}," would take over 100 MB.
const MAX_JSON_DEPTH = 64;
const MAX_JSON_VALUES = 100_000;

/** `undefined` for text that is not JSON. Throws ReplyTooLarge, before parsing, for JSON too deep or of too many values. */
export function parseJsonReply(text: string): unknown {
  // An error page is not to be judged by its brackets.
  if (/^\s*[[{]/.test(text)) refuseHugeJson(text);
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function refuseHugeJson(text: string): void {
  let [depth, values, isInString] = [0, 0, false];
  for (let index = 0; index < text.length; index++) {
    const sign = text[index];
    if (sign === '"') isInString = !isInString;
    else if (isInString) index += sign === '\\' ? 1 : 0;
    else if (sign === ']' || sign === '}') depth--;
    else if (sign === '[' || sign === '{' || sign === ',') {
      if (sign !== ',' && ++depth > MAX_JSON_DEPTH)
        throw new ReplyTooLarge(`the reply is nested more than ${MAX_JSON_DEPTH} levels deep`);
      if (++values > MAX_JSON_VALUES)
        throw new ReplyTooLarge(`the reply holds more than ${MAX_JSON_VALUES} values`);
    }
  }
}
