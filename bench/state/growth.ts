import { table, whole } from '../report.ts';

/** The figures of a worker in which `count` records wait. */
export interface Round {
  count: number;
  /** What the worker counts against `state.maxSize`. */
  countedMiB: number;
  /** Heap and buffers after a full collection, as the records arrived and as they were restored. */
  liveMiB: number;
  restoredLiveMiB: number;
  peakMiB: number;
  restoredPeakMiB: number;
  restoreSeconds: number;
}

export type Rounds = readonly [none: Round, few: Round, many: Round];

/** `noise` is how far a figure may be off from one run to the next. */
const figures: { key: keyof Round; title: string; digits: number; noise: number }[] = [
  { key: 'countedMiB', title: 'Counted, MiB', digits: 0, noise: 1 },
  { key: 'liveMiB', title: 'Live memory, MiB', digits: 0, noise: 4 },
  { key: 'restoredLiveMiB', title: 'Live memory once restored, MiB', digits: 0, noise: 4 },
  { key: 'peakMiB', title: 'Peak RSS, MiB', digits: 0, noise: 16 },
  { key: 'restoredPeakMiB', title: 'Peak RSS while restoring, MiB', digits: 0, noise: 16 },
  { key: 'restoreSeconds', title: 'From start to restored, s', digits: 2, noise: 0.1 },
];

/** The figures that, over those of a worker with no state, grew faster than the count. */
export function growthFaults([none, few, many]: Rounds): string[] {
  const factor = many.count / few.count;
  return figures
    .filter(({ key, noise }) => many[key] - none[key] > factor * (Math.max(few[key] - none[key], 0) + noise))
    .map(({ title }) => title);
}

/** Markdown: each figure, its ratios, and the memory that one record takes. */
export function growthReport(rounds: Rounds): string {
  const [none, few, many] = rounds;
  const rows = figures.map(({ key, title, digits }) => [
    title,
    ...rounds.map((round) => round[key].toFixed(digits)),
    ratio(many[key], few[key]),
    ratio(many[key] - none[key], few[key] - none[key]),
    key.endsWith('MiB') ? whole(((many[key] - none[key]) * 2 ** 20) / many.count) : '-',
  ]);
  const counts = rounds.map(({ count }) => whole(count));
  return table(['Waiting records', ...counts, 'Ratio', 'Ratio of growth', 'Bytes a record'], rows);
}

function ratio(large: number, small: number): string {
  return small > 0 ? (large / small).toFixed(1) : '-';
}
