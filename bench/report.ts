import { medianOf, medians, type Figures } from './figures.ts';
import { product } from './programs.ts';

export const whole = (value: number) => Math.round(value).toLocaleString('en-US');
const range = (rates: number[]) => `${whole(Math.min(...rates))}–${whole(Math.max(...rates))}`;
const times = (ratio: number) => `${ratio.toFixed(2)}×`;

const rateOf = (figures: Figures) => figures.endToEnd ?? figures.recordsPerSecond;

export function summary(figures: Figures): string {
  const { cpuPerMillion, peakMiB } = figures;
  return `${whole(rateOf(figures))} records/s, ${cpuPerMillion.toFixed(2)} CPU s per million, ${whole(peakMiB)} MiB`;
}

/** Markdown: each program's medians, then the product's advantage over each peer. */
export function report(runs: Map<string, Figures[]>): string {
  const results = [...runs].map(([name, all]) => ({ name, all, ...medians(all) }));
  const shuffled = results.some(({ endToEnd }) => endToEnd !== undefined);
  const figures = results.map((result) => [
    result.name,
    whole(rateOf(result)),
    range(result.all.map(rateOf)),
    ...(shuffled ? [whole(result.recordsPerSecond)] : []),
    result.cpuPerMillion.toFixed(2),
    whole(result.peakMiB),
    result.firstOutput.toFixed(2),
  ]);
  const midRun = shuffled ? ['Mid-run'] : [];
  const parts = [
    table(
      ['Program', 'Records/s', 'Range', ...midRun, 'CPU s per million', 'Peak RSS, MiB', 'First output, s'],
      figures,
    ),
  ];

  const ours = results.find(({ name }) => name === product);
  if (ours && results.length > 1) {
    const ratios = results
      .filter((peer) => peer !== ours)
      .map((peer) => [
        peer.name,
        times(rateOf(ours) / rateOf(peer)),
        ...(shuffled ? [times(ours.recordsPerSecond / peer.recordsPerSecond)] : []),
        times(peer.cpuPerMillion / ours.cpuPerMillion),
        times(peer.peakMiB / ours.peakMiB),
        times(peer.firstOutput / ours.firstOutput),
      ]);
    parts.push(table([`${product} against`, 'As fast', ...midRun, 'Less CPU', 'Less memory', 'Sooner'], ratios));
  }
  if (results.some(({ steadySeconds }) => steadySeconds < 5)) {
    parts.push('A rate above was taken over less than 5 s. Raise --count before quoting it.');
  }
  return parts.join('\n\n');
}

/** Markdown: the medians of several ways to run the product, and each rate over the first's. */
export function variantReport(runs: Map<string, Figures[]>): string {
  const first = medians([...runs.values()][0]!);
  const rows = [...runs].map(([name, all]) => {
    const { recordsPerSecond, cpuPerMillion, peakMiB } = medians(all);
    const ratio = times(recordsPerSecond / first.recordsPerSecond);
    return [name, whole(recordsPerSecond), range(all.map(rateOf)), ratio, cpuPerMillion.toFixed(2), whole(peakMiB)];
  });
  return table(['Variant', 'Records/s', 'Range', 'Ratio', 'CPU s per million', 'Peak RSS, MiB'], rows);
}

/** Markdown: the medians of a sink and of its baseline, which comes last, and their ratio. */
export function sinkReport(runs: Map<string, number[]>, count: number): string {
  const baseline = medianOf([...runs.values()].at(-1)!);
  const rows = [...runs].map(([name, rates]) => [
    name,
    whole(medianOf(rates)),
    range(rates),
    times(medianOf(rates) / baseline),
  ]);
  const brief = count / medianOf(runs.get(product)!) < 4;
  const warning = brief ? `\n\nA run of ${product} took less than 4 s. Raise --count before quoting its rate.` : '';
  return table(['Program', 'Records/s', 'Range', 'Ratio'], rows) + warning;
}

export function table(head: string[], rows: string[][]): string {
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (cells: string[]) => `| ${widths.map((width, column) => cells[column]?.padEnd(width)).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}
