import { isList, isMap, textOf, toJson, type Value } from '../../expression/index.ts';
import { isNumeric, Optional } from '../../expression/value.ts';
import { Refusal } from '../refusal.ts';

const MOST_ROW_CHARACTERS = 16 * 1024 * 1024;

/** How a formula starts. Spreadsheets may skip blanks before the sign, and take its full-width form too. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{Cc}]*[-=+@－＝＋＠])/u;

/** One row of RFC 4180, without its ending. */
export function csvRow(values: readonly Value[]): string | Refusal {
  const cells: string[] = [];
  let length = 0;
  for (const value of values) {
    const cell = cellOf(value);
    cells.push(cell);
    length += cell.length;
    if (length > MOST_ROW_CHARACTERS) {
      return new Refusal('TooLarge', `the row is longer than ${MOST_ROW_CHARACTERS} characters`);
    }
  }
  // Readers pass over an empty line.
  return cells.join(',') || '""';
}

/** Always quoted, which tells an empty string from null. */
export function textCell(text: string): string {
  return `"${FORMULA.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

function cellOf(value: Value): string {
  if (value === null) return '';
  if (value instanceof Optional) return cellOf(value.content ?? null);
  if (isNumeric(value) || typeof value === 'boolean') return textOf(value);
  return textCell(isList(value) || isMap(value) ? toJson(value) : textOf(value));
}
