import type { Findings } from './check.ts';
import type { Outcome } from './run.ts';

export const HEADER = [
  '| Seed | Faults | Records | Lost | Repeated | Out of order | Astray | Wrong dead letters | Longest pause, s | Drained in, s |',
  '|---|---|---|---|---|---|---|---|---|---|',
].join('\n');

/** One run's figures, or the sums and the worst times of several. */
export function rowOf(name: string, outcomes: readonly Outcome[]): string {
  const sum = (figure: (outcome: Outcome) => number) => outcomes.reduce((all, each) => all + figure(each), 0);
  const worst = (figure: (outcome: Outcome) => number) => Math.round(Math.max(...outcomes.map(figure)) / 1000);
  const found = (kind: keyof Findings) =>
    sum(({ findings }) => Object.values(findings).flatMap((of) => of[kind]).length);
  const wrongLetters = sum(({ findings }) => findings.letters!.astray.length);
  const figures = [
    sum(({ faults }) => faults.length),
    sum(({ records }) => records),
    found('lost'),
    found('repeated'),
    found('outOfOrder'),
    found('astray') - wrongLetters,
    wrongLetters,
    worst(({ longestPauseMs }) => longestPauseMs),
    worst(({ drainMs }) => drainMs),
  ];
  return `| ${name} | ${figures.map((figure) => figure.toLocaleString('en-US')).join(' | ')} |`;
}

/** Empty for a run that kept every promise. */
export function failuresOf({ findings, troubles }: Outcome): string[] {
  const wrong = Object.entries(findings).flatMap(([destination, found]) =>
    Object.entries(found)
      .filter(([, ids]) => ids.length > 0)
      .map(([kind, ids]) => `${destination}: ${ids.length} ${kind}, such as ${ids.slice(0, 5).join(', ')}`),
  );
  return [...troubles, ...wrong];
}

export function tallyOf(outcomes: readonly Outcome[]): string {
  const struck = outcomes.flatMap(({ faults }) => faults).toSorted();
  return [...new Set(struck)].map((name) => `${name} ${struck.filter((each) => each === name).length}`).join(', ');
}
