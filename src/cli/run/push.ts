import { basename } from 'node:path';
import { unescape } from 'node:querystring';
import { errorCode, errorMessage, InputError } from '../../base/errors.js';
import { createHttpClient } from '../../base/http-client.js';
import type { HttpRequest } from '../../base/http-types.js';
import { readSecretLine } from '../../base/secret-file.js';
import { isLoopback } from '../../grid/providers/settings.js';
import { COMPONENTS } from '../../ledger/totals.js';
import type { RunReport } from './report.js';

const TIMEOUT_SECONDS = 10;
const MAX_REPLY_BYTES = 1024 * 1024;

export interface Target {
  kind: 'pushgateway' | 'webhook';
  /** Its login, path and query may each be a secret, so only its origin is ever printed. */
  url: URL;
}

/** Takes a URL, or `@FILE` for a file that holds one. */
export function parseTarget(kind: Target['kind'], typed: string): Target {
  const url = URL.parse(typed.startsWith('@') ? readSecretLine(typed.slice(1), `${kind} file`) : typed);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new InputError(`--${kind} is not a URL. Start it with https:// or http://.`);
  return { kind, url };
}

/** Returns what went wrong, if anything did. The reply's body is left out, since it may repeat the address. */
export async function push({ kind, url }: Target, report: RunReport): Promise<string | undefined> {
  const request = kind === 'webhook' ? webhookRequest(url, report) : gatewayRequest(url, report);
  const login = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`).toString('base64');
  const headers = {
    ...request.headers,
    ...((url.username || url.password) && { authorization: `Basic ${login}` }),
  };
  const failure = (cause: string): string => `The push to the ${kind} at ${url.origin} failed: ${cause}.`;
  try {
    const client = await createHttpClient({ proxyFromEnvironment: !isLoopback(url) });
    const { status } = await client
      .send({ ...request, headers, timeoutSeconds: TIMEOUT_SECONDS, maxBytes: MAX_REPLY_BYTES })
      .finally(() => client.close());
    return status >= 200 && status < 300 ? undefined : failure(`it answered with status ${status}`);
  } catch (error) {
    return failure(errorCode(error) ?? errorMessage(error));
  }
}

type Request = Pick<HttpRequest, 'url' | 'method' | 'headers' | 'body'>;

function webhookRequest(url: URL, report: RunReport): Request {
  return {
    url: url.href,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(report),
  };
}

/** PUT replaces the whole group, so no figure of an earlier run stays beside this one's. */
function gatewayRequest(url: URL, report: RunReport): Request {
  const group = {
    job: 'wattledger_run',
    node: report.node,
    command: basename(report.command[0] ?? ''),
    ...report.labels,
  };
  const path = Object.entries(group).map(
    ([name, value]) => `/${name}@base64/${Buffer.from(value).toString('base64url') || '='}`,
  );
  const body = gauges(report)
    .filter(([, , value]) => value !== undefined)
    .map(([suffix, help, value]) => {
      const name = `wattledger_run_${suffix}`;
      return `# HELP ${name} ${help}\n# TYPE ${name} gauge\n${name} ${value}\n`;
    });
  return {
    url: `${url.origin}${url.pathname.replace(/(\/metrics)?\/*$/, '')}/metrics${path.join('')}${url.search}`,
    method: 'PUT',
    headers: { 'content-type': 'text/plain; version=0.0.4' },
    body: body.join(''),
  };
}

type Gauge = [suffix: string, help: string, value: number | undefined];

/** These carry no labels of their own, which leaves names such as `phase` and `component` to the user. */
function gauges(report: RunReport): Gauge[] {
  const { carbonGrams, bounds } = report;
  return [
    ['duration_seconds', 'Elapsed time of one run.', report.seconds],
    ['cpu_seconds', 'CPU time of one run.', report.cpuSeconds],
    ['joules', 'Energy of one run.', report.joules],
    ...COMPONENTS.map((name): Gauge => [
      `${name}_joules`,
      `The ${name} component of its energy.`,
      report.joulesByComponent[name],
    ]),
    [
      'measured_ratio',
      'Share of its energy that a sensor covered; the rest is modelled.',
      report.measuredRatio,
    ],
    ['operational_carbon_grams', 'CO2e of its electricity.', carbonGrams.operational],
    ['embodied_carbon_grams', "CO2e of its share of the hardware's manufacture.", carbonGrams.embodied],
    ['min_carbon_grams', 'Lower bound of both phases together.', bounds.carbonGrams.total.min],
    ['max_carbon_grams', 'Upper bound of both phases together.', bounds.carbonGrams.total.max],
    ['carbon_budget_grams', 'Its budget for both phases together.', report.budget?.grams],
    ['repetitions', 'How many runs these figures are the mean of.', report.runCount],
    ['exit_code', "The command's exit code.", report.exitCode],
  ];
}
