/** Dates as spreadsheets and people write them. Pure. */

import { DAYS, MONTHS } from '../../../expression/library/calendar.ts';
import { readStandardTime } from '../../../formats/csv/time.ts';

export type DateOrder = 'dmy' | 'mdy';

const WEEKDAY = `(?:(?:${DAYS.map((day) => day.slice(0, 3)).join('|')})[a-z]*,? )?`;
const TIME = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?([ap]m)? ?(?:UTC|GMT)?(Z|[+-]\d\d(?::?\d\d)?)?`;
const DATE_AND_TIME = new RegExp(`^${WEEKDAY}(.+?)(?:(?:T|,? +|, at )${TIME})?$`, 'i');
const LONGEST = 64;

/** In the form that a column without a layout reads. Undefined if it is no time that exists, in this order. */
export function plainTime(text: string, order: DateOrder): string | undefined {
  const match = text.length > LONGEST ? null : DATE_AND_TIME.exec(text);
  const date = match && partsOf(match[1]!, order);
  if (!date) return undefined;
  const [hour = '0', minute = '00', second = '00', fraction, half, zone = ''] = match.slice(2) as (
    string | undefined
  )[];
  if (half !== undefined && (Number(hour) < 1 || Number(hour) > 12)) return undefined;
  const hours = half === undefined ? hour : String((Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0));
  const [year, month, day] = date.map((part) => part.padStart(2, '0'));
  const plain = `${year}-${month}-${day} ${hours.padStart(2, '0')}:${minute}:${second}${fraction ? `.${fraction}` : ''}${zone}`;
  return readStandardTime(plain) && plain;
}

/** Year, month and day. */
function partsOf(date: string, order: DateOrder): string[] | undefined {
  const parts =
    /^(\d{4})(\d\d)(\d\d)$/.exec(date)?.slice(1) ?? date.replace(/(?<=\d)(st|nd|rd|th)\b/i, '').split(/[-/., ]+/);
  const [first = '', second = '', last = ''] = parts;
  if (parts.length !== 3) return undefined;
  if (first.length === 4 && /^\d/.test(first)) return [first, monthOf(second) ?? second, last];
  // As POSIX reads two digits.
  const year = last.length === 2 ? `${Number(last) < 69 ? 20 : 19}${last}` : last;
  const [namedFirst, namedSecond] = [monthOf(first), monthOf(second)];
  if (namedFirst) return [year, namedFirst, second];
  if (namedSecond) return [year, namedSecond, first];
  // Nobody puts the month first between points.
  return order === 'dmy' || date.includes('.') ? [year, second, first] : [year, first, second];
}

function monthOf(name: string): string | undefined {
  const at = name.length < 3 ? -1 : MONTHS.findIndex((month) => month.toLowerCase().startsWith(name.toLowerCase()));
  return at < 0 ? undefined : String(at + 1);
}

/** Such as 03/04/05, where even the year's place is unknown. */
export function hasShortYear(text: string): boolean {
  return /^\d\d?[-/]\d\d?[-/]\d\d\b/.test(text);
}
