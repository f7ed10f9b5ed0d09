/** Writes a file's numbers, dates and bools as the source's columns read them, and never guesses between two meanings. */

import type { ColumnSpec } from '../../../api/csv.ts';
import { excerpt, type Timestamp } from '../../../expression/index.ts';
import { formatTime } from '../../../expression/library/calendar.ts';
import { cellType } from '../../../formats/csv/cells.ts';
import { readStandardTime } from '../../../formats/csv/time.ts';
import { UserError } from '../../errors.ts';
import type { Place } from '../framer.ts';
import { type DateOrder, hasShortYear, plainTime } from './dates.ts';
import { type DecimalMark, plainNumber } from './numbers.ts';

export interface SpellingOptions {
  readonly decimal?: DecimalMark | undefined;
  readonly dates?: DateOrder | undefined;
}

/** Gives a cell of this line as its column reads it, or else as it was. */
export type Speller = (cell: string, line: number) => string;

export interface Sample {
  /** Rows in the order of the columns. */
  readonly rows: readonly (readonly string[])[];
  /** Whether the file has semicolons that the route does not, as files with decimal commas do. */
  readonly isForeign: boolean;
}

const BOOLS = new Map([
  ...['yes', 'y'].map((text) => [text, 'true'] as const),
  ...['no', 'n'].map((text) => [text, 'false'] as const),
]);
const MARKS = ['point', 'comma'] as const;
const ORDERS = ['dmy', 'mdy'] as const;

export function spellersFor(
  columns: readonly ColumnSpec[],
  sample: Sample,
  options: SpellingOptions,
  place: Place,
): Speller[] {
  const cellsOf = (...types: string[]): string[] =>
    sample.rows.flatMap((row) => row.filter((_, at) => types.includes(columns[at]!.type)).map((cell) => cell.trim()));
  const marks = options.decimal ? [options.decimal] : shownBy(cellsOf('int', 'double'), MARKS, plainNumber);
  const orders = options.dates
    ? [options.dates]
    : shownBy(
        cellsOf('timestamp').filter((cell) => !hasShortYear(cell)),
        ORDERS,
        plainTime,
      );

  return columns.map((column, at) => {
    const { read } = cellType(column);
    // Among cells that are as declared, an odd one is a bad record, and no reason to stop.
    const isAsDeclared = sample.rows.some((row) => read(row[at]!.trim()) !== undefined);
    const respell = (cell: string, unsure: (question: string) => void): string | undefined => {
      if (column.type === 'bool') return BOOLS.get(cell.toLowerCase());
      if (column.type !== 'timestamp') {
        const [plain, other] = readingsOf(cell, marks, plainNumber);
        if (other === undefined) return column.type === 'int' ? plain?.replace(/\.0+$/, '') : plain;
        if (sample.isForeign || (!isAsDeclared && cell.includes(',')))
          unsure(`${plain} or ${other}. Give --decimal point or --decimal comma`);
        return undefined;
      }
      if (read(cell) !== undefined) return undefined;
      const [plain, other] = readingsOf(cell, orders, plainTime);
      const isUnsure = other !== undefined || (plain !== undefined && hasShortYear(cell) && !options.dates);
      if (isUnsure && !isAsDeclared) unsure('read in more than one order. Give --dates dmy or --dates mdy');
      return isUnsure || plain === undefined ? undefined : inLayout(plain, column.layout, read);
    };

    return (cell, line) => {
      if (column.type === 'string' || cell === '') return cell;
      const said = (): string => `${excerpt(cell)} in the column ${excerpt(column.name)}`;
      const plain = respell(cell.trim(), (question) => {
        throw new UserError(`${place.label}:${line}: ${said()} may be ${question}.`);
      });
      if (plain === undefined || plain === cell.trim() || read(plain) === undefined) return cell;
      place.note(column.type, line, `${said()} is read as ${plain}. In Kafka, a record has to be written so`);
      return plain;
    };
  });
}

/** The one way that some cells need and none rules out, or else all of them. */
function shownBy<Way>(
  cells: readonly string[],
  ways: readonly Way[],
  read: (cell: string, way: Way) => unknown,
): readonly Way[] {
  const needed = ways.filter((way) =>
    cells.some((cell) => ways.every((each) => (read(cell, each) !== undefined) === (each === way))),
  );
  return needed.length === 1 ? needed : ways;
}

function readingsOf<Way>(
  cell: string,
  ways: readonly Way[],
  read: (cell: string, way: Way) => string | undefined,
): string[] {
  return [...new Set(ways.flatMap((way) => read(cell, way) ?? []))];
}

/** Undefined where the layout cannot hold all of the time. */
function inLayout(plain: string, layout: string | undefined, read: (text: string) => unknown): string | undefined {
  if (layout === undefined) return plain;
  const time = readStandardTime(plain)!;
  const text = formatTime(time, layout);
  return (read(text) as Timestamp | undefined)?.epochNanos === time.epochNanos ? text : undefined;
}
