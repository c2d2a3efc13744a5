import type { Bounds } from '../../measure/measurement.js';
import { printable } from '../print.js';
import type { RunReport } from './report.js';

const MAX_COMMAND_CHARACTERS = 70;

type Units = [name: string, size: number][];
const SECONDS: Units = [['s', 1]];
const ENERGY: Units = [
  ['J', 1],
  ['Wh', 3600],
  ['kWh', 3.6e6],
];
const MASS: Units = [
  ['mg', 1e-3],
  ['g', 1],
  ['kg', 1e3],
  ['t', 1e6],
];

/** In the largest unit that leaves a figure of at least 1. */
function show(value: number, units: Units, bounds?: Bounds): string {
  const [unit, size] = units.findLast(([, each]) => value >= each) ?? units[0] ?? ['', 1];
  const digits = (amount: number): number => Number((amount / size).toPrecision(3));
  // Three digits even within a wide range: two runs on one machine share most of that error, and get compared.
  const shown = `${digits(value)} ${unit}`;
  if (!bounds || bounds.max - bounds.min <= value * 1e-6) return shown;
  return `${shown} (${digits(bounds.min)}–${digits(bounds.max)})`;
}

export function commandLine(command: string[]): string {
  return command
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(' ');
}

export function budgetLine({ budget, carbonGrams }: RunReport): string | undefined {
  if (!budget) return undefined;
  const percent = Number(((100 * carbonGrams.total) / budget.grams).toPrecision(3));
  return `${budget.exceeded ? 'exceeded' : 'met'}: ${percent} % of ${show(budget.grams, MASS)}`;
}

export function formatText(report: RunReport): string {
  const { carbonGrams, bounds, grid, spread } = report;
  const parts = Object.entries(report.joulesByComponent).filter(([, joules]) => joules > 0);
  const method =
    report.method === 'mixed'
      ? `${Math.floor(report.measuredRatio * 100)} % measured, the rest modelled`
      : report.method;
  const rows = {
    time: `${show(report.seconds, SECONDS)}, ${show(report.cpuSeconds, SECONDS)} of CPU`,
    energy: [
      `${show(report.joules, ENERGY, bounds.joules)}, ${method}`,
      parts.map(([name, joules]) => `${name} ${show(joules, ENERGY)}`).join(', '),
    ]
      .filter(Boolean)
      .join(': '),
    carbon:
      `${show(carbonGrams.total, MASS, bounds.carbonGrams.total)} CO2e: ` +
      `electricity ${show(carbonGrams.operational, MASS)}, manufacture ${show(carbonGrams.embodied, MASS)}`,
    grid: `${Math.round(grid.gramsPerKwh.value)} g/kWh (${`${grid.zone} ${grid.provider}`.trim()}), PUE ${report.pue.value}`,
    spread:
      spread &&
      `± ${show(spread.seconds.stdDev, SECONDS)}, ± ${show(spread.joules.stdDev, ENERGY)}, ` +
        `± ${show(spread.carbonGrams.stdDev, MASS)} (standard deviation)`,
    labels: Object.entries(report.labels)
      .map((pair) => pair.join('='))
      .join(', '),
    budget: budgetLine(report),
  };
  const lines = [...Object.entries(rows), ...report.warnings.map((warning) => ['note', warning] as const)]
    .filter(([, text]) => text)
    .map(([name, text]) => `  ${name.padEnd(7)} ${text}`);
  return [title(report), ...lines].map((line) => `${printable(line)}\n`).join('');
}

function title({ command, runCount, exitCode, signal }: RunReport): string {
  const characters = [...commandLine(command)];
  if (characters.length > MAX_COMMAND_CHARACTERS) characters.splice(MAX_COMMAND_CHARACTERS, Infinity, '…');
  const remarks = [
    runCount > 1 && `mean of ${runCount} runs`,
    exitCode !== 0 && (signal ?? `exit code ${exitCode}`),
  ].filter(Boolean);
  return `wattledger: ${characters.join('')}${remarks.length > 0 ? ` (${remarks.join('; ')})` : ''}`;
}
