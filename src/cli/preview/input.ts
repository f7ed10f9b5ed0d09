import { stat } from 'node:fs/promises';
import { RawRecord, type RecordPlace } from '../../formats/record.ts';
import { fileError, labelOf, Pieces, readBytes, readText, STDIN } from '../files.ts';
import { Brackets, isBlank, trimmed } from './json-file.ts';
import { kcatRecord } from './kcat.ts';

export type Layout = 'lines' | 'files' | 'kcat';

const MAX_RECORD_MEBIBYTES = 64;
const [NEWLINE, RETURN] = Buffer.from('\n\r');

/** The records of some files, in batches as they are read. Offsets run on from file to file. */
export async function* readRecords(
  files: readonly string[],
  layout: Layout,
  topic: string,
): AsyncGenerator<RawRecord[]> {
  const timestamp = Date.now();
  let offset = 0;
  const nextPlace = (): RecordPlace => ({ topic, partition: 0, offset: offset++, timestamp });
  const plain = (value: Buffer): RawRecord => RawRecord.of(nextPlace(), { key: null, value, headers: [] });

  for (const file of files) {
    const pieces = new Pieces(MAX_RECORD_MEBIBYTES, `a record in ${labelOf(file)}`);
    if (layout === 'files') {
      yield [plain(await whole(readBytes(file), pieces))];
      continue;
    }
    let line = 0;
    const shape = layout === 'lines' ? await shapeOf(file) : 'other';
    if (shape === 'object') {
      yield [plain(trimmed(await whole(readText(file), pieces)))];
      continue;
    }
    for await (const values of (shape === 'array' ? elements : lines)(readText(file), pieces)) {
      yield values.flatMap((value) => {
        line++;
        if (value.every(isBlank)) return [];
        return layout === 'kcat' ? kcatRecord(value, nextPlace(), `${labelOf(file)}:${line}`) : plain(value);
      });
    }
  }
}

/** The partitions in kcat's lines, which list one after another. A pipe can be read only once, so it is left out. */
export async function partitionsIn(files: readonly string[], topic: string): Promise<RecordPlace[]> {
  const places = new Map<string, RecordPlace>();
  for (const file of files) {
    if (file === STDIN || !(await stat(file)).isFile()) continue;
    for await (const records of readRecords([file], 'kcat', topic)) {
      for (const record of records) places.set(`${record.topic}/${record.partition}`, record);
    }
  }
  return [...places.values()];
}

/** Fails on a file that is not there before any output is written. */
export async function identityOf(file: string): Promise<string> {
  try {
    const { dev, ino } = await stat(file, { bigint: true });
    return `${dev}:${ino}`;
  } catch (error) {
    throw fileError('read', file, error);
  }
}

/** A .json file may as well hold a record a line, and only its end can tell, so it is read twice. */
async function shapeOf(file: string): Promise<Brackets['shape']> {
  if (file === STDIN || !/\.json$/i.test(file) || !(await stat(file)).isFile()) return 'other';
  const brackets = new Brackets();
  for await (const chunk of readText(file)) {
    brackets.scan(chunk);
    if (brackets.stray) break;
  }
  return brackets.shape;
}

async function whole(chunks: AsyncIterable<Buffer>, pieces: Pieces): Promise<Buffer> {
  for await (const chunk of chunks) pieces.add(chunk);
  return pieces.take();
}

function cut(chunk: Buffer, cuts: readonly number[], pieces: Pieces): Buffer[] {
  let start = 0;
  const parts = cuts.map((end) => {
    pieces.add(chunk.subarray(start, end));
    start = end + 1;
    return pieces.take();
  });
  pieces.add(chunk.subarray(start));
  return parts;
}

async function* elements(chunks: AsyncIterable<Buffer>, pieces: Pieces): AsyncGenerator<Buffer[]> {
  const brackets = new Brackets();
  for await (const chunk of chunks) yield cut(chunk, brackets.scan(chunk), pieces).map(trimmed);
}

async function* lines(chunks: AsyncIterable<Buffer>, pieces: Pieces): AsyncGenerator<Buffer[]> {
  const withoutReturn = (line: Buffer): Buffer => (line.at(-1) === RETURN ? line.subarray(0, -1) : line);
  for await (const chunk of chunks) {
    const ends: number[] = [];
    for (let at = chunk.indexOf(NEWLINE!); at >= 0; at = chunk.indexOf(NEWLINE!, at + 1)) ends.push(at);
    yield cut(chunk, ends, pieces).map(withoutReturn);
  }
  yield [withoutReturn(pieces.take())];
}
