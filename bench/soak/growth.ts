import { medianOf } from '../figures.ts';
import { table, whole } from '../report.ts';

export interface Reading {
  seconds: number;
  rssMiB: number;
  heapMiB: number;
  buffersMiB: number;
  sockets: number;
  descriptors: number;
  /** What the stateful rule remembers, to show that it is steady. */
  entries: number;
}

export const PERIODS = 6;

/** `allowance` is for noise. */
const figures: { key: keyof Reading; title: string; digits: number; allowance: number }[] = [
  { key: 'rssMiB', title: 'RSS, MiB', digits: 0, allowance: 16 },
  { key: 'heapMiB', title: 'Live heap, MiB', digits: 1, allowance: 3 },
  // The pool of idle buffers keeps what the busiest moment needed, up to its bound.
  { key: 'buffersMiB', title: 'Live buffers, MiB', digits: 1, allowance: 24 },
  { key: 'sockets', title: 'Sockets', digits: 0, allowance: 3 },
  { key: 'descriptors', title: 'Descriptors', digits: 0, allowance: 4 },
];

function periodsOf(readings: Reading[]): Reading[][] {
  const start = (period: number) => Math.round((period * readings.length) / PERIODS);
  return Array.from({ length: PERIODS }, (_, period) => readings.slice(start(period), start(period + 1)));
}

const median = (period: Reading[], key: keyof Reading) => medianOf(period.map((reading) => reading[key]));

/** The figures that grew from the second period to the last. In the first, code is compiled and pools fill. */
export function leaks(readings: Reading[]): string[] {
  const periods = periodsOf(readings);
  return figures
    .filter(({ key, allowance }) => median(periods.at(-1)!, key) - median(periods[1]!, key) > allowance)
    .map(({ title }) => title);
}

export function periodReport(readings: Reading[]): string {
  const rows = periodsOf(readings).map((period) => [
    whole(period.at(-1)!.seconds / 60),
    ...figures.map(({ key, digits }) => median(period, key).toFixed(digits)),
    whole(median(period, 'entries')),
  ]);
  return table(['To minute', ...figures.map(({ title }) => title), 'Entries of state'], rows);
}

export function readingLine(reading: Reading): string {
  return figures.map(({ key, title, digits }) => `${title}: ${reading[key].toFixed(digits)}`).join('; ');
}
