/** Finds how a file's cells are parted and ordered. */

import type { CsvSpec } from '../../../api/csv.ts';
import { excerpt } from '../../../expression/index.ts';
import { UserError } from '../../errors.ts';
import type { Place } from '../framer.ts';
import { type Row, Rows } from './rows.ts';

export interface Header {
  readonly line: number;
  /** For each of the source's columns, the file's cell, or -1 where its default is to be used. */
  readonly order: readonly number[];
  readonly width: number;
  /** Whether its delimiters are followed by a space, as the rows' then are. */
  readonly isPadded: boolean;
}

export const DELIMITERS = [',', ';', '\t', '|'];
/** A title and its notes may come first. */
const MOST_ROWS_ABOVE = 30;

/** "Unit price", "unit_price" and "unitPrice" are one name. */
function plainName(name: string): string {
  return name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\p{M}\s_\-.\u200b\ufeff]/gu, '');
}

/** The delimiter that shows the most names of columns, or else the most rows of the right width. */
export function findDelimiter(sample: readonly Buffer[], spec: CsvSpec): string {
  const names = new Set(spec.columns.map(({ name }) => plainName(name)));
  const scored = [spec.delimiter, ...DELIMITERS].map((delimiter) => {
    const rows = new Rows(delimiter).take(sample.slice(0, 2 * MOST_ROWS_ABOVE), true).map(({ cells = [] }) => cells);
    const named = Math.max(0, ...rows.map((cells) => cells.filter((cell) => names.has(plainName(cell))).length));
    return {
      delimiter,
      named: named > 1 ? named : 0,
      fitting: rows.filter(({ length }) => length === spec.columns.length).length,
    };
  });
  return scored.toSorted((a, b) => b.named - a.named || b.fitting - a.fitting)[0]!.delimiter;
}

export class HeaderFinder {
  readonly #spec: CsvSpec;
  readonly #place: Place;
  readonly #names: readonly string[];

  constructor(spec: CsvSpec, place: Place) {
    this.#spec = spec;
    this.#place = place;
    this.#names = spec.columns.map(({ name }) => plainName(name));
  }

  /** The first row that names half of the columns or more. Throws if the others cannot be told. */
  first(rows: readonly Row[]): Header | undefined {
    const top = rows.slice(0, MOST_ROWS_ABOVE);
    const counts = top.map((row) => this.#orderIn(row).filter((cell) => cell >= 0).length);
    const most = Math.max(0, ...counts);
    const { length } = this.#names;
    return most >= Math.max(length / 2, Math.min(length, 2)) ? this.#read(top[counts.indexOf(most)]!) : undefined;
  }

  /** For files that were joined end to end: a later row that names every column. */
  again(row: Row): Header | undefined {
    const first = row.cells?.find((cell) => cell !== '');
    const mayBe =
      first !== undefined && first.length <= 256 && !/^\d/.test(first) && this.#names.includes(plainName(first));
    return mayBe && this.#orderIn(row).every((cell) => cell >= 0) ? this.#read(row) : undefined;
  }

  /** A cell with the very name counts before one that is only like it. */
  #orderIn({ cells = [] }: Row): number[] {
    const plain = cells.map(plainName);
    return this.#spec.columns.map(({ name }, at) =>
      cells.includes(name) ? cells.indexOf(name) : plain.indexOf(this.#names[at]!),
    );
  }

  #read(row: Row): Header {
    const { line, cells = [] } = row;
    const { columns } = this.#spec;
    const fail = (problem: string): never => {
      throw new UserError(`${this.#place.label}:${line}: the header ${problem}.`);
    };
    let order = this.#orderIn(row);
    for (const [at, { name }] of columns.entries()) {
      const rivals = cells.filter((cell) =>
        cells.includes(name) ? cell === name : plainName(cell) === this.#names[at],
      );
      if (rivals.length > 1) fail(`names the column ${excerpt(name)} twice. Rename or remove one`);
    }
    const absent = columns.filter((_, at) => order[at] === -1);
    // One stranger among names that are all in their places can only be the column that is left.
    if (
      absent.length === 1 &&
      cells.length === columns.length &&
      order.every((cell, at) => cell === -1 || cell === at)
    ) {
      this.#place.note(
        'renamed',
        line,
        `${excerpt(cells[order.indexOf(-1)]!)} is read as the column ${excerpt(absent[0]!.name)}`,
      );
      order = [...columns.keys()];
    } else {
      const needed = absent.find((column) => column.default === undefined || cells.length >= columns.length);
      if (needed) fail(`has no column ${excerpt(needed.name)}. Name it so in the file, or change csv.columns`);
      if (absent[0])
        this.#place.note('absent', line, `there is no column ${excerpt(absent[0].name)}, so its default is used`);
    }
    const unread = cells.find((cell, at) => cell.trim() !== '' && !order.includes(at));
    if (unread)
      this.#place.note('unread', line, `the column ${excerpt(unread)} is not in csv.columns, and is left out`);
    return {
      line,
      order,
      width: cells.length,
      isPadded: cells.length > 1 && cells.slice(1).every((cell) => cell.startsWith(' ')),
    };
  }
}
