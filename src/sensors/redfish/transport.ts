import { parseJsonReply } from '../../base/http-client.js';
import type { HttpClient, HttpReply, HttpRequest } from '../../base/http-types.js';
import { isRecord } from '../../base/record.js';
import { BadReply } from './problems.js';
import type { Resource } from './resource.js';

const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const MAX_REDIRECTS = 3;
const ORIGIN_REMEDY = 'Set the endpoint to the scheme, host and port by which the BMC calls itself.';

export type Exchange = Pick<HttpRequest, 'method' | 'headers' | 'body' | 'signal'>;

/** The only way out to the network. It talks to one origin, whatever a link or redirect says. */
export class Transport {
  readonly #client: HttpClient;
  readonly #origin: string;
  readonly #timeoutSeconds: number;

  constructor(client: HttpClient, origin: string, timeoutSeconds: number) {
    this.#client = client;
    this.#origin = origin;
    this.#timeoutSeconds = timeoutSeconds;
  }

  async send(path: string, exchange: Exchange): Promise<HttpReply> {
    let url = URL.parse(path, this.#origin);
    if (url?.origin !== this.#origin)
      throw new BadReply('it', 0, 'with a link to another origin, which is not followed', ORIGIN_REMEDY);
    const { pathname } = url;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const reply = await this.#client.send({
        ...exchange,
        url: url.href,
        headers: { accept: 'application/json', 'odata-version': '4.0', ...exchange.headers },
        timeoutSeconds: this.#timeoutSeconds,
        maxBytes: MAX_REPLY_BYTES,
      });
      // A 303 asks for a GET, which would turn a login or logout into a read.
      const isSeeOther = reply.status === 303 && (exchange.method ?? 'GET') === 'GET';
      if (!isSeeOther && ![301, 302, 307, 308].includes(reply.status)) return reply;
      url = URL.parse(reply.headers.location ?? '', url.href);
      if (url?.origin !== this.#origin)
        throw new BadReply(
          pathname,
          reply.status,
          'with a redirect to another origin, which is not followed',
          ORIGIN_REMEDY,
        );
    }
    throw new BadReply(pathname, 0, 'with endless redirects');
  }

  close(): Promise<void> {
    return this.#client.close();
  }
}

/** Throws ReplyTooLarge for JSON beyond the limits. */
export function parseBody(reply: HttpReply): Resource | undefined {
  const body = parseJsonReply(reply.text);
  return isRecord(body) ? body : undefined;
}
