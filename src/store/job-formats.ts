import { csvRow, type CsvCell } from '../base/csv.js';
import { InputError } from '../base/errors.js';
import type { JobRecord } from '../ledger/job-record.js';

export type JobFormat = 'table' | 'json' | 'csv';

export const JOB_CONTENT_TYPES: Record<JobFormat, string> = {
  table: 'text/plain; charset=utf-8',
  json: 'application/json; charset=utf-8',
  csv: 'text/csv; charset=utf-8',
};

export function parseJobFormat(text: unknown): JobFormat {
  if (text === 'table' || text === 'json' || text === 'csv') return text;
  throw new InputError(
    `format: ${JSON.stringify(text)?.slice(0, 100)} is not known. Use table, json or csv.`,
  );
}

export function formatJobs(jobs: readonly JobRecord[], format: JobFormat): string {
  if (format === 'json') return `${JSON.stringify({ jobs })}\n`;
  if (format === 'table') return formatTable(jobs);
  const rows = jobs.map((job) => CSV_COLUMNS.map(([, cell]) => cell(job)));
  return [CSV_COLUMNS.map(([name]) => name), ...rows].map(csvRow).join('');
}

type Column<Cell> = readonly [name: string, cell: (job: JobRecord) => Cell];

const isoTime = (unixSeconds: number): string => new Date(unixSeconds * 1000).toISOString();
const totalJoules = ({ joules }: JobRecord): number => joules.cpu + joules.memory + joules.gpu + joules.other;
const totalGrams = ({ carbonGrams }: JobRecord, bound: 'value' | 'min' | 'max'): number =>
  carbonGrams.operational[bound] + carbonGrams.embodied[bound];

/** Users' scripts rely on this order: add columns at the end. */
const CSV_COLUMNS: Column<CsvCell>[] = [
  ...(
    [
      'sequence',
      'node',
      'kind',
      'id',
      'name',
      'scheduler',
      'user',
      'account',
      'partition',
      'namespace',
    ] as const
  ).map((key): Column<CsvCell> => [key, (job) => job[key]]),
  ['owner_kind', (job) => job.ownerKind],
  ['owner', (job) => job.owner],
  ['batch_job', (job) => job.batchJob],
  ['start', (job) => isoTime(job.startUnixSeconds)],
  ['end', (job) => isoTime(job.endUnixSeconds)],
  ['cpu_seconds', (job) => job.cpuSeconds],
  ['joules', totalJoules],
  ...(['cpu', 'memory', 'gpu', 'other'] as const).map((component): Column<CsvCell> => [
    `${component}_joules`,
    (job) => job.joules[component],
  ]),
  ['method', (job) => job.method],
  ['measured_ratio', (job) => job.measuredRatio],
  ...(['operational', 'embodied'] as const).flatMap((phase): Column<CsvCell>[] => [
    [`${phase}_grams`, (job) => job.carbonGrams[phase].value],
    [`${phase}_grams_min`, (job) => job.carbonGrams[phase].min],
    [`${phase}_grams_max`, (job) => job.carbonGrams[phase].max],
  ]),
  ['budget_grams', (job) => job.carbonBudgetGrams],
  ['complete', (job) => job.complete?.toString()],
  ['job_id', (job) => job.jobId],
  ['attempt', (job) => job.attempt],
];

const MAX_TEXT_LENGTH = 48;

const TEXT_COLUMNS: Column<string | undefined>[] = [
  ['ENDED (UTC)', (job) => isoTime(job.endUnixSeconds).slice(0, 19).replace('T', ' ')],
  ['KIND', (job) => job.kind],
  ['ID', (job) => job.id],
  ['NAME', (job) => job.name],
  ['USER/NAMESPACE', (job) => job.user ?? job.namespace],
  ['METHOD', (job) => job.method],
];

const RIGHT_COLUMNS: Column<string>[] = [
  ['ELAPSED s', (job) => rounded(job.endUnixSeconds - job.startUnixSeconds)],
  ['CPU s', (job) => rounded(job.cpuSeconds)],
  ['ENERGY Wh', (job) => rounded(totalJoules(job) / 3600)],
  ['CARBON g', (job) => rounded(totalGrams(job, 'value'))],
  ['RANGE g', (job) => `${rounded(totalGrams(job, 'min'))} to ${rounded(totalGrams(job, 'max'))}`],
  ['COMPLETE', ({ complete }) => (complete === undefined ? '' : complete ? 'yes' : 'no')],
];

function formatTable(jobs: readonly JobRecord[]): string {
  const columns = [...TEXT_COLUMNS, ...RIGHT_COLUMNS].map(([name, cell], index) => {
    const cells = [name, ...jobs.map((job) => printable(cell(job) || '-'))];
    const width = cells.reduce((most, text) => Math.max(most, text.length), 0);
    return cells.map((text) => (index < TEXT_COLUMNS.length ? text.padEnd(width) : text.padStart(width)));
  });
  const line = (row: number): string => `${columns.map((cells) => cells[row]).join('  ')}\n`;
  return Array.from({ length: jobs.length + 1 }, (_, row) => line(row)).join('');
}

const rounded = (value: number): string =>
  String(value >= 100 ? Math.round(value) : Number(Number(value).toPrecision(3)));

/** A job's name is its user's text, and must not move the cursor or reorder the line on another's terminal. */
function printable(text: string): string {
  const characters = [...String(text).replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, '\uFFFD')];
  if (characters.length > MAX_TEXT_LENGTH) characters.splice(MAX_TEXT_LENGTH - 1, Infinity, '…');
  return characters.join('');
}
