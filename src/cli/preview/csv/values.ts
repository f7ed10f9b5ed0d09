/** CSV as people save it, turned into rows as the source declares them. A row that is so already stays byte for byte. */

import { isUtf8 } from 'node:buffer';
import type { CsvSpec } from '../../../api/csv.ts';
import { excerpt } from '../../../expression/index.ts';
import { UserError } from '../../errors.ts';
import { isBlank } from '../brackets.ts';
import type { Lines, Place, Values } from '../framer.ts';
import { findDelimiter, type Header, HeaderFinder } from './header.ts';
import { type Row, rowOf, Rows } from './rows.ts';
import { type Speller, spellersFor, type SpellingOptions } from './spelling.ts';

export interface CsvOptions extends SpellingOptions {
  /** How many lines to wait for, from which to learn how the file is written. */
  readonly sampleLines: number;
}

export async function* csvValues(lines: Lines, spec: CsvSpec, options: CsvOptions, place: Place): Values {
  let sample: Buffer[] = [];
  let file: CsvFile | undefined;
  for await (const batch of lines) {
    sample = file ? batch : sample.concat(batch);
    if (sample.length >= options.sampleLines) file ??= new CsvFile(sample, spec, options, place);
    if (file) yield file.take(sample.splice(0), false);
  }
  yield (file ?? new CsvFile(sample, spec, options, place)).take(sample, true);
}

class CsvFile {
  readonly #spec: CsvSpec;
  readonly #place: Place;
  readonly #delimiter: string;
  readonly #rows: Rows;
  readonly #finder: HeaderFinder;
  readonly #spellers: readonly Speller[];
  /** A file without one has the columns in order, as if from line 0. */
  #header: Header;

  constructor(sample: readonly Buffer[], spec: CsvSpec, options: SpellingOptions, place: Place) {
    const delimiter = findDelimiter(sample, spec);
    const rows = new Rows(delimiter).take(sample, true);
    this.#spec = spec;
    this.#place = place;
    this.#delimiter = delimiter;
    this.#rows = new Rows(delimiter);
    this.#finder = new HeaderFinder(spec, place);
    this.#header = this.#finder.first(rows) ?? {
      line: 0,
      order: [...spec.columns.keys()],
      width: spec.columns.length,
      isPadded: false,
    };
    if (delimiter !== spec.delimiter)
      place.note(
        'delimiter',
        1,
        `cells are parted by ${excerpt(delimiter)}, not by the route's ${excerpt(spec.delimiter)}`,
      );
    const data = rows
      .filter(({ line }) => line > this.#header.line)
      .map((row) => this.#ordered(row))
      .filter((cells) => cells !== undefined);
    this.#spellers = spellersFor(
      spec.columns,
      { rows: data, isForeign: delimiter === ';' && spec.delimiter !== ';' },
      options,
      place,
    );
  }

  take(lines: readonly Buffer[], isLast: boolean): Buffer[] {
    return this.#rows.take(lines, isLast).flatMap((row) => this.#recordOf(row) ?? []);
  }

  #recordOf(row: Row): Buffer | undefined {
    const { bytes, line, cells } = row;
    const filled = cells?.filter((cell) => cell.trim() !== '').length;
    // An old Ctrl-Z ends the file.
    if (bytes.every((byte) => isBlank(byte) || byte === 0x1a)) return undefined;
    if (filled === 0 && cells!.length > 1) return this.#passOver('empty', line, 'rows of empty cells are passed over');
    const isFull = cells?.length === this.#header.width && filled! > this.#header.width / 2;
    if (line < this.#header.line && !isFull)
      return this.#passOver('title', line, 'text above the header is passed over');
    if (line > this.#header.line) this.#header = this.#finder.again(row) ?? this.#header;
    // The source skips it, but it takes an offset.
    if (line === this.#header.line)
      return rowOf(
        this.#spec.columns.map(({ name }) => name),
        this.#spec.delimiter,
      );

    const ordered = isUtf8(bytes) ? this.#ordered(row) : undefined;
    if (ordered === undefined) return this.#broken(row);
    const spelled = ordered.map((cell, at) => this.#spellers[at]!(cell, line));
    const isSame = spelled.length === cells!.length && spelled.every((cell, at) => cell === cells![at]);
    return isSame && this.#delimiter === this.#spec.delimiter ? bytes : rowOf(spelled, this.#spec.delimiter);
  }

  #passOver(kind: string, line: number, message: string): undefined {
    this.#place.note(kind, line, message);
    return undefined;
  }

  /** Undefined for a row of the wrong width. Empty cells at the end of a row or of the header do not count. */
  #ordered({ cells }: Row): string[] | undefined {
    const { order, width, isPadded } = this.#header;
    if (!cells || cells.length <= Math.max(...order) || cells.slice(width).some((cell) => cell !== ''))
      return undefined;
    return order.map((at) => (at < 0 ? '' : isPadded ? cells[at]!.trim() : cells[at]!));
  }

  /** It goes as it is, to become a dead letter, unless it would then pass for a sound row. */
  #broken({ bytes, line, cells }: Row): Buffer {
    const [asDeclared] = new Rows(this.#spec.delimiter).take([bytes], true);
    if (!isUtf8(bytes) || asDeclared!.cells?.length !== this.#spec.columns.length) return bytes;
    const problem = cells
      ? `has ${cells.length} cells, where the others have ${this.#header.width}`
      : 'has a quote out of place';
    throw new UserError(`${this.#place.label}:${line}: this row ${problem}. Mend or remove it.`);
  }
}
