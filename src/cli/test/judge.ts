/** Holds what came out of a route against what a test expects. Pure. */

import type { RecordPattern, RouteTest } from '../../api/route-test.ts';
import { counted } from '../terminal.ts';
import { differences, patternText, receivedText } from './difference.ts';
import { LISTS } from './names.ts';
import type { Outcome, Received } from './play.ts';

const MOST_LINES = 12;

/** A heading and its details. Those that start with - were expected, and those with + came instead. */
export interface Failure {
  readonly heading: string;
  readonly lines: readonly string[];
}

type Delivered = Outcome['deliveries'][number];

/** A name is a destination, or sink:destination. */
function isAt(name: string, { sink, destination }: Delivered): boolean {
  return name === destination || name === `${sink}:${destination}`;
}

export function judge(test: RouteTest, { deliveries, letters }: Outcome): Failure[] {
  const at = (name: string): Delivered[] => deliveries.filter((each) => isAt(name, each));
  const named = LISTS.flatMap((list) => Object.keys(test[list] ?? {}));
  const others = test.others === 'Ignore' ? [] : deliveries.filter((each) => !named.some((name) => isAt(name, each)));
  const strangers = [...new Set(others.map(({ destination }) => destination))].slice(0, MOST_LINES);
  const failures = [
    ...Object.entries(test.expect ?? {}).map(([name, patterns]) => compareLists(name, patterns, at(name))),
    ...Object.entries(test.counts ?? {}).map(([name, count]) => compareCounts(name, count, at(name))),
    ...Object.entries(test.never ?? {}).map(([name, patterns]) =>
      unwanted(
        `${name} got what it must never get`,
        at(name).filter((each) => patterns.some((pattern) => differences(pattern, each, true).length === 0)),
      ),
    ),
    ...strangers.map((name) =>
      unwanted(
        `${name} got records, but the test does not name it`,
        others.filter(({ destination }) => destination === name),
      ),
    ),
    compareLists('dead letters', test.deadLetters, letters),
  ];
  return failures.filter((failure) => failure !== undefined).map(abridged);
}

function matches(pattern: RecordPattern, received: Received): boolean {
  return differences(pattern, received).length === 0;
}

function unwanted(heading: string, received: readonly Received[]): Failure | undefined {
  return received.length === 0 ? undefined : { heading, lines: received.map((each) => `+ ${receivedText(each)}`) };
}

function countsHeading(name: string, wanted: number, got: number): string {
  return `${name}: expected ${counted(wanted, 'record')}, got ${got}`;
}

function compareCounts(name: string, count: number, received: readonly Received[]): Failure | undefined {
  if (count === received.length) return undefined;
  return {
    heading: countsHeading(name, count, received.length),
    lines: received.map((each) => `  ${receivedText(each)}`),
  };
}

function compareLists(
  name: string,
  patterns: readonly RecordPattern[],
  received: readonly Received[],
): Failure | undefined {
  const isSameLength = patterns.length === received.length;
  const isInPlace = patterns.map((pattern, at) => isSameLength && matches(pattern, received[at]!));
  if (isSameLength && isInPlace.every(Boolean)) return undefined;
  const extra = new Set(received.filter((_, at) => !isInPlace[at]));
  const missing = patterns.filter((pattern, at) => {
    if (isInPlace[at]) return false;
    const found = received.find((each) => extra.has(each) && matches(pattern, each));
    return !(found && extra.delete(found));
  });
  if (isSameLength && missing.length === 0) {
    return {
      heading: `${name}: the records came in another order`,
      lines: received.map((each) => `  ${receivedText(each)}`),
    };
  }
  if (!isSameLength) {
    const lines = [
      ...missing.map((each) => `- ${patternText(each)}`),
      ...[...extra].map((each) => `+ ${receivedText(each)}`),
    ];
    return { heading: countsHeading(name, patterns.length, received.length), lines };
  }
  const lines = [...extra].flatMap((each, at) => [
    `- ${patternText(missing[at]!)}`,
    `+ ${receivedText(each)}`,
    ...differences(missing[at]!, each).map((line) => `  ${line}`),
  ]);
  return { heading: `${name}: ${missing.length} of ${counted(patterns.length, 'record')} not as expected`, lines };
}

function abridged({ heading, lines }: Failure): Failure {
  const more = lines.length - MOST_LINES;
  return { heading, lines: more > 1 ? [...lines.slice(0, MOST_LINES), `  and ${more} more lines`] : lines };
}
