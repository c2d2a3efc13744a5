import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { CONTENT_TYPES } from './exposition.js';
import { acceptsGzip, negotiateFormat } from './negotiate.js';
import type { PageOptions } from './pages.js';
import type { Scraper } from './scraper.js';
import { guard } from './web/guards.js';
import { sendFault, sendText } from './web/replies.js';
import type { WebConfig } from './web/web-config.js';

/** The sampling loop counts as stuck after this many missed intervals, and this long at least. */
const STUCK_INTERVALS = 10;
const STUCK_SECONDS = 60;

/** Matches as Express would: in any case, with a slash or a query after it, and in a proxy's absolute form. */
const OWN_ROUTE = /^(?:https?:\/\/[^/?#]*)?\/(metrics|probe\/livez|probe\/readyz)\/?(?:[?#]|$)/i;

export interface AppOptions extends PageOptions {
  scraper: Scraper;
  /** When the last interval ended. A probe serves no value, so it need not have the books saved. */
  bookedToMonotonicSeconds: () => number | undefined;
  webConfig: WebConfig;
  intervalSeconds: number;
}

/** Answers scrapes and probes. Most daemons get nothing else, so Express is loaded only for the first other request. */
export function createApp(options: AppOptions): RequestListener {
  const { bookedToMonotonicSeconds, webConfig, clock, intervalSeconds, log } = options;
  const startedSeconds = clock.monotonicSeconds();
  const admits = guard(webConfig, clock);
  let pages: Promise<RequestListener> | undefined;

  function sendLiveness(response: ServerResponse): void {
    const silentSeconds = clock.monotonicSeconds() - (bookedToMonotonicSeconds() ?? startedSeconds);
    if (silentSeconds <= Math.max(STUCK_SECONDS, STUCK_INTERVALS * intervalSeconds))
      sendText(response, 200, 'ok');
    else sendText(response, 503, `No interval was booked for ${Math.round(silentSeconds)} s.`);
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('X-Content-Type-Options', 'nosniff');
    for (const [name, value] of Object.entries(webConfig.current().headers)) response.setHeader(name, value);
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    const route = isRead ? OWN_ROUTE.exec(request.url ?? '')?.[1]?.toLowerCase() : undefined;

    // Before any authentication: a kubelet's probe has no credentials, and these tell nothing.
    if (route === 'probe/livez') return sendLiveness(response);
    if (route === 'probe/readyz')
      return bookedToMonotonicSeconds() === undefined
        ? sendText(response, 503, 'No interval is booked yet.')
        : sendText(response, 200, 'ok');
    if (!(await admits(request, response))) return;
    if (route === 'metrics') return sendMetrics(options, request, response);
    pages ??= import('./pages.js').then(({ createPages }) => createPages(options));
    (await pages)(request, response);
  }

  return (request, response) =>
    void answer(request, response).catch((error: unknown) => sendFault(request, response, error, log));
}

async function sendMetrics(
  { scraper, clock }: AppOptions,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const format = negotiateFormat(request.headers.accept);
  const gzip = acceptsGzip(request.headers['accept-encoding']);
  const client = `${request.socket.remoteAddress} ${request.headers['user-agent']}`;
  const body = await scraper.serve(client, format, gzip, clock.monotonicSeconds());
  response.writeHead(200, {
    'Content-Type': CONTENT_TYPES[format],
    'Content-Length': body.length,
    Vary: 'Accept, Accept-Encoding',
    ...(gzip ? { 'Content-Encoding': 'gzip' } : {}),
  });
  response.end(body);
}
