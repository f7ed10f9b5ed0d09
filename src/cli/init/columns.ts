/** A CSV file's columns, from its header and its rows. Pure. */

import type { ColumnSpec, CsvSpec } from '../../api/csv.ts';
import { cellType } from '../../formats/csv/cells.ts';
import { plainTime } from '../preview/csv/dates.ts';
import { DELIMITERS } from '../preview/csv/header.ts';
import { plainNumber } from '../preview/csv/numbers.ts';
import { Rows } from '../preview/csv/rows.ts';
import type { SpellingOptions } from '../preview/csv/spelling.ts';

/** The narrowest first. */
const TYPES = ['int', 'double', 'bool', 'timestamp'] as const;
/** A few bad cells do not make a column of numbers one of text, nor a few bad rows a table none. */
const LEAST_SHARE = 0.9;

export interface Table {
  readonly csv: CsvSpec;
  /** Whether it has a header and even rows, as lines of a log seldom do. */
  readonly isEvident: boolean;
}

/** Undefined unless some delimiter gives most rows the same two or more cells. */
export function tableIn(lines: readonly Buffer[], spelling: SpellingOptions): Table | undefined {
  const tables = DELIMITERS.map((delimiter) => {
    const all = new Rows(delimiter).take(lines, true).map(({ cells = [] }) => cells.map((cell) => cell.trim()));
    const width = all.map(({ length }) => length).toSorted((a, b) => a - b)[Math.floor(all.length / 2)] ?? 0;
    const rows = all.filter(({ length }) => length === width);
    return { delimiter, width, rows, isEven: rows.length >= all.length * LEAST_SHARE };
  }).filter(({ width }) => width > 1);
  const [best] = tables.toSorted((a, b) => b.rows.length - a.rows.length || b.width - a.width);
  if (best === undefined) return undefined;

  // A spreadsheet pads a title to the table's width.
  const [first = [], ...rest] = best.rows.filter((cells) => cells.filter(Boolean).length > 1);
  const names = first.filter(Boolean);
  const isHeader = new Set(names).size === names.length && names.every((name) => typeOf([name], spelling) === 'string');
  const rows = isHeader ? rest : [first, ...rest];
  const columns = Array.from({ length: best.width }, (_, at) => ({
    name: (isHeader && first[at]) || `column${at + 1}`,
    type: typeOf(
      rows.flatMap((cells) => cells[at] || []),
      spelling,
    ),
  }));
  const isEvident =
    isHeader && best.isEven && rest.length > 0 && names.every((name) => /^\p{L}[\p{L}\d _.-]{0,39}$/u.test(name));
  return { csv: { delimiter: best.delimiter, columns }, isEvident };
}

function typeOf(cells: readonly string[], { decimal, dates }: SpellingOptions): ColumnSpec['type'] {
  // A number would lose the zeros of a postcode.
  if (cells.length === 0 || cells.some((cell) => /^0\d+$/.test(cell))) return 'string';
  const plain = cells.map(
    (cell) => (decimal && plainNumber(cell, decimal)) ?? (dates && plainTime(cell, dates)) ?? cell,
  );
  const fits = TYPES.map((type) => plain.filter((cell) => cellType({ type }).read(cell) !== undefined).length);
  const most = Math.max(...fits);
  return most >= cells.length * LEAST_SHARE ? TYPES[fits.indexOf(most)]! : 'string';
}
