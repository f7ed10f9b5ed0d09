/** JSON in files: a value on each line, values that are spread over lines, or one array of them. */

import { LIMITS } from '../../expression/limits.ts';
import { UserError } from '../errors.ts';
import { Pieces } from '../files.ts';
import { cut } from '../text-file.ts';
import { Brackets, isBlank, trimmed } from './brackets.ts';
import { joined, type Lines, MAX_RECORD_MEBIBYTES, type Place, type Values } from './framer.ts';

const WANTS_MORE = new Set(Buffer.from('{[,:'));
const GOES_ON = new Set(Buffer.from(' \t}],:'));
const [COMMA, OPEN_ARRAY] = Buffer.from(',[');

/** Only its end can tell that a text is one array. */
export async function isOneArray(chunks: AsyncIterable<Buffer>): Promise<boolean> {
  const brackets = new Brackets();
  for await (const chunk of chunks) {
    brackets.scan(chunk);
    if (brackets.strayAt !== undefined || (brackets.depth > 0 && !brackets.isArray)) return false;
  }
  return brackets.isArray && brackets.depth === 0;
}

export async function* elementsOf(chunks: AsyncIterable<Buffer>, pieces: Pieces): Values {
  const brackets = new Brackets();
  for await (const chunk of chunks) yield elementsIn(chunk, brackets, pieces);
}

function elementsIn(chunk: Buffer, brackets: Brackets, pieces: Pieces): Buffer[] {
  return cut(chunk, brackets.scan(chunk), pieces)
    .map(trimmed)
    .filter((element) => element.length > 0);
}

export async function* jsonValues(lines: Lines, place: Place): Values {
  const joiner = new Joiner(place);
  for await (const batch of lines) {
    for (const line of batch) joiner.take(line);
    yield joiner.values.splice(0);
  }
  joiner.end();
  yield joiner.values;
}

/** Joins the lines of a value. One that is cut short never takes the sound values after it along. */
class Joiner {
  readonly values: Buffer[] = [];
  readonly #place: Place;
  /** The lines of the value that is still open. */
  #open: Buffer[] = [];
  #size = 0;
  #brackets = new Brackets();
  /** Lines that are still to be taken, the next one last. */
  readonly #stack: Buffer[] = [];
  #lines = 0;
  #isOneListLine = false;

  constructor(place: Place) {
    this.#place = place;
  }

  take(line: Buffer): void {
    if (line.every(isBlank)) return;
    this.#isOneListLine = ++this.#lines === 1 && line[0] === OPEN_ARRAY;
    this.#stack.push(line);
    this.#drain();
  }

  end(): void {
    while (this.#open.length > 0) {
      this.#giveUp();
      this.#drain();
    }
    if (!this.#isOneListLine) return;
    this.#place.note(
      'array',
      1,
      'the array is read as one record. For its elements, put it in a file that ends in .json',
    );
  }

  #drain(): void {
    for (let line = this.#stack.pop(); line !== undefined; line = this.#stack.pop()) {
      if (this.#open.length === 0) this.#brackets = new Brackets();
      if (this.#open.length === 0 || continues(this.#open.at(-1)!, line)) this.#add(line);
      else {
        this.#stack.push(line);
        this.#giveUp();
      }
    }
  }

  #add(line: Buffer): void {
    this.#brackets.scan(line);
    const { depth, inString, strayAt } = this.#brackets;
    if (this.#open.length === 0 && (depth === 0 || inString)) return void this.values.push(line);
    this.#size = (this.#open.length === 0 ? 0 : this.#size) + line.length;
    if (this.#size > MAX_RECORD_MEBIBYTES * 2 ** 20) {
      const remedy = 'If it is an array of records, put it in a file that ends in .json.';
      throw new UserError(
        `a record in ${this.#place.label} is larger than the limit of ${MAX_RECORD_MEBIBYTES} MiB. ${remedy}`,
      );
    }
    this.#open.push(line.subarray(0, strayAt));
    if (inString || depth > LIMITS.jsonDepth) return this.#giveUp();
    if (depth > 0) return;

    const value = trimmed(joined(this.#open.splice(0)));
    const parts = this.#brackets.isArray ? elementsIn(value, new Brackets(), new Pieces(Infinity, '')) : [value];
    for (const part of parts) this.values.push(part);
    const rest = strayAt === undefined ? undefined : line.subarray(line[strayAt] === COMMA ? strayAt + 1 : strayAt);
    if (rest && !rest.every(isBlank)) this.#stack.push(trimmed(rest));
  }

  /** The first line, with those that are indented under it, is one broken value. The others are taken again. */
  #giveUp(): void {
    const lines = this.#open.splice(0);
    const next = lines.findIndex((line, at) => at > 0 && !GOES_ON.has(line[0]!));
    const again = next < 0 ? [] : lines.splice(next);
    for (const line of again.toReversed()) this.#stack.push(line);
    this.values.push(joined(lines));
  }
}

function continues(last: Buffer, line: Buffer): boolean {
  return GOES_ON.has(line[0]!) || WANTS_MORE.has(last.findLast((byte) => !isBlank(byte))!);
}
