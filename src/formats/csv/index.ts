import type { ColumnSpec, CsvSpec } from '../../api/csv.ts';
import { excerpt, MalformedError, type Value } from '../../expression/index.ts';
import { decodeText } from '../text.ts';
import { cellType, type CellType } from './cells.ts';
import { splitRow, type CellFault } from './split.ts';

interface Column extends CellType {
  readonly name: string;
  readonly whenEmpty: Value;
}

/** Decodes a record that is one row into a map in column order, and a header into undefined. */
export function createCsvDecoder(spec: CsvSpec): (bytes: Buffer, start: number, end: number) => Value | undefined {
  const columns = spec.columns.map(compileColumn);
  const isName = (cell: string, at: number): boolean => cell === columns[at]!.name;
  const fault: CellFault = (at, message) => new MalformedError(`${placeOf(columns, at)}: ${message}`);
  return (bytes, start, end) => {
    const cells = splitRow(decodeText(bytes, start, end), spec.delimiter, fault);
    if (cells.length !== columns.length) throw wrongCount(columns, cells.length);
    if (cells.every(isName)) return undefined;
    const row = new Map<string, Value>();
    for (let at = 0; at < columns.length; at++) {
      const column = columns[at]!;
      const value = readCell(column, cells[at]!);
      if (value === undefined) throw fault(at, `${excerpt(cells[at]!)} is not ${column.wanted}`);
      row.set(column.name, value);
    }
    return row;
  };
}

function compileColumn(spec: ColumnSpec): Column {
  const { read, wanted } = cellType(spec);
  const nothing = spec.type === 'string' ? '' : null;
  return { name: spec.name, read, wanted, whenEmpty: spec.default === undefined ? nothing : read(spec.default)! };
}

function readCell(column: Column, cell: string): Value | undefined {
  if (cell === '') return column.whenEmpty;
  const value = column.read(cell);
  if (value !== undefined) return value;
  // Padding is rare, so it is looked for last. A string keeps its own.
  const trimmed = cell.trim();
  return trimmed === cell ? undefined : readCell(column, trimmed);
}

function placeOf(columns: readonly Column[], at: number): string {
  const name = JSON.stringify((columns[at] ?? columns.at(-1)!).name);
  return at < columns.length ? `column ${name}` : `a cell after the last column, ${name}`;
}

function wrongCount(columns: readonly Column[], count: number): MalformedError {
  const detail =
    count < columns.length ? `${placeOf(columns, count)} is missing` : `there is ${placeOf(columns, count)}`;
  return new MalformedError(`the row has ${count} ${count === 1 ? 'cell' : 'cells'}, not ${columns.length}: ${detail}`);
}
