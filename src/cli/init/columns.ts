/** A CSV file's columns, from its header and its rows. Pure. */

import type { ColumnSpec, CsvSpec } from '../../api/csv.ts';
import { cellType } from '../../formats/csv/cells.ts';
import { DELIMITERS } from '../preview/csv/header.ts';
import { Rows } from '../preview/csv/rows.ts';

/** The narrowest first. */
const TYPES = ['int', 'double', 'bool', 'timestamp'] as const;
/** A few bad cells do not make a column of numbers one of text. */
const LEAST_SHARE = 0.9;

/** Undefined unless some delimiter gives most rows the same two or more cells. */
export function csvOf(lines: readonly Buffer[]): CsvSpec | undefined {
  const tables = DELIMITERS.map((delimiter) => {
    const all = new Rows(delimiter).take(lines, true).map(({ cells = [] }) => cells.map((cell) => cell.trim()));
    const width = all.map(({ length }) => length).toSorted((a, b) => a - b)[Math.floor(all.length / 2)] ?? 0;
    return { delimiter, width, rows: all.filter(({ length }) => length === width) };
  }).filter(({ width }) => width > 1);
  const [best] = tables.toSorted((a, b) => b.rows.length - a.rows.length || b.width - a.width);
  if (best === undefined) return undefined;

  // A spreadsheet pads a title to the table's width.
  const [first = [], ...rest] = best.rows.filter((cells) => cells.filter(Boolean).length > 1);
  const isHeader =
    first.length > 0 &&
    new Set(first).size === first.length &&
    first.every((cell) => cell !== '' && typeOf([cell]) === 'string');
  const rows = isHeader ? rest : [first, ...rest];
  const columns = Array.from({ length: best.width }, (_, at) => ({
    name: isHeader ? first[at]! : `column${at + 1}`,
    type: typeOf(rows.flatMap((cells) => cells[at] || [])),
  }));
  return { delimiter: best.delimiter, columns };
}

function typeOf(cells: readonly string[]): ColumnSpec['type'] {
  // A number would lose the zeros of a postcode.
  if (cells.length === 0 || cells.some((cell) => /^0\d+$/.test(cell))) return 'string';
  const fits = TYPES.map((type) => cells.filter((cell) => cellType({ type }).read(cell) !== undefined).length);
  const most = Math.max(...fits);
  return most >= cells.length * LEAST_SHARE ? TYPES[fits.indexOf(most)]! : 'string';
}
