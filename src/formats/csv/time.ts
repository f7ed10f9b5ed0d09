import { DAYS, MONTHS } from '../../expression/library/calendar.ts';
import { ExpressionError } from '../../expression/errors.ts';
import type { Timestamp } from '../../expression/value.ts';
import { Clock, timestampAt } from './clock.ts';

/** Gives undefined for a text that is not such a time. */
export type TimeReader = (text: string) => Timestamp | undefined;

interface Directive {
  readonly pattern: string;
  readonly set: (clock: Clock, text: string) => void;
}

const TWO_DIGITS = '\\d\\d';
const ZONE = 'Z|[+-](?:[01]\\d|2[0-3])(?::?[0-5]\\d)?';
const short = (name: string): string => name.slice(0, 3);
const MONTH_NUMBERS = new Map(MONTHS.map((name, at) => [short(name).toLowerCase(), at + 1]));

const setMonthByName: Directive['set'] = (clock, text) => (clock.month = MONTH_NUMBERS.get(short(text).toLowerCase())!);
const ignore = (): void => undefined;

const DIRECTIVES: Record<string, Directive> = {
  Y: { pattern: '\\d{4}', set: (clock, text) => (clock.year = Number(text)) },
  // As POSIX reads it: 69 to 99 are in the twentieth century.
  y: { pattern: '\\d{2}', set: (clock, text) => (clock.year = Number(text) + (Number(text) < 69 ? 2000 : 1900)) },
  m: { pattern: TWO_DIGITS, set: (clock, text) => (clock.month = Number(text)) },
  B: { pattern: MONTHS.join('|'), set: setMonthByName },
  b: { pattern: MONTHS.map(short).join('|'), set: setMonthByName },
  d: { pattern: TWO_DIGITS, set: (clock, text) => (clock.day = Number(text)) },
  j: { pattern: '\\d{3}', set: (clock, text) => (clock.dayOfYear = Number(text)) },
  A: { pattern: DAYS.join('|'), set: ignore },
  a: { pattern: DAYS.map(short).join('|'), set: ignore },
  H: { pattern: TWO_DIGITS, set: (clock, text) => (clock.hour = Number(text)) },
  M: { pattern: TWO_DIGITS, set: (clock, text) => (clock.minute = Number(text)) },
  S: { pattern: TWO_DIGITS, set: (clock, text) => (clock.second = Number(text)) },
  L: { pattern: '\\d{1,9}', set: (clock, text) => (clock.nanos = nanosOf(text)) },
  s: { pattern: '-?\\d{1,12}', set: (clock, text) => (clock.epochSeconds = Number(text)) },
  z: { pattern: ZONE, set: (clock, text) => (clock.offsetMinutes = minutesOf(text)) },
};
const SHORTHANDS: Record<string, string> = { '%F': '%Y-%m-%d', '%T': '%H:%M:%S' };
const KNOWN = [...Object.keys(DIRECTIVES).map((letter) => `%${letter}`), ...Object.keys(SHORTHANDS), '%%'].join(' ');

const STANDARD = new RegExp(`^\\d{4}-\\d\\d-\\d\\d[T ]\\d\\d:\\d\\d:\\d\\d(?:\\.(\\d{1,30}))?(${ZONE})?$`, 'i');

/** RFC 3339, in which the zone may be left out for UTC. */
export function readStandardTime(text: string): Timestamp | undefined {
  const match = STANDARD.exec(text);
  if (match === null) return undefined;
  const clock = new Clock();
  clock.year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  clock.month = twoDigits(text, 5);
  clock.day = twoDigits(text, 8);
  clock.hour = twoDigits(text, 11);
  clock.minute = twoDigits(text, 14);
  clock.second = twoDigits(text, 17);
  if (match[1] !== undefined) clock.nanos = nanosOf(match[1]);
  if (match[2] !== undefined) clock.offsetMinutes = minutesOf(match[2]);
  return timestampAt(clock);
}

/** Reads what formatTime writes with the same layout. Throws ExpressionError for a layout that cannot be read. */
export function compileLayout(layout: string): TimeReader {
  const parts = layout.replace(/%./gs, (part) => SHORTHANDS[part] ?? part).match(/%.?|[^%]/gs) ?? [];
  const isDirective = (part = ''): boolean => part.startsWith('%') && part !== '%%';
  const used: Directive[] = [];
  const patterns = parts.map((part, at) => {
    if (!isDirective(part)) return part.slice(-1).replace(/[$()*+.?[\\\]^{|}]/, '\\$&');
    const directive = DIRECTIVES[part.slice(1)];
    if (directive === undefined) throw new ExpressionError(`${part} is not one of ${KNOWN}`, layout.indexOf(part));
    if (used.includes(directive)) throw new ExpressionError(`${part} is given twice. %m is the month, %M minutes`, 0);
    used.push(directive);
    // A leading zero may be missing only where that cannot shift digits into a neighbour.
    const alone = !isDirective(parts[at - 1]) && !isDirective(parts[at + 1]);
    return `(${directive.pattern}${alone && directive.pattern === TWO_DIGITS ? '?' : ''})`;
  });
  if (!parts.some((part) => /^%[Yys]$/.test(part))) {
    throw new ExpressionError('has no year. Write a layout such as "%d/%m/%Y %H:%M:%S"', 0);
  }
  const pattern = new RegExp(`^${patterns.join('')}$`, 'i');
  return (text) => {
    const match = pattern.exec(text);
    if (match === null) return undefined;
    const clock = new Clock();
    used.forEach(({ set }, at) => set(clock, match[at + 1]!));
    return timestampAt(clock);
  };
}

const twoDigits = (text: string, at: number): number => (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
const nanosOf = (fraction: string): number => Number(fraction.slice(0, 9).padEnd(9, '0'));

function minutesOf(zone: string): number {
  if (zone.length === 1) return 0;
  const minutes = twoDigits(zone, 1) * 60 + (zone.length > 3 ? twoDigits(zone, zone.length - 2) : 0);
  return zone.startsWith('-') ? -minutes : minutes;
}
