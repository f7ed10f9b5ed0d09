import { createReadStream } from 'node:fs';
import { crc32 } from 'node:zlib';

export interface Event {
  id: number;
  priority: string;
  region: string;
  ts: number;
  amount: number;
  data: string;
}

/** An event as the dataset writes it. */
export const lineOf = ({ id, priority, region, ts, amount, data }: Event) =>
  `{"id":${id},"priority":"${priority}","region":"${region}","ts":${ts},"amount":${amount.toFixed(1)},"data":"${data}"}`;

/** A file's lines, many at a time, which is far quicker than one by one. */
export async function* linesOf(file: string): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of createReadStream(file, { encoding: 'latin1', highWaterMark: 2 ** 20 })) {
    const lines = (rest + (text as string)).split('\n');
    rest = lines.pop()!;
    yield lines;
  }
  if (rest !== '') yield [rest];
}

/** The input's values, as a file of lines in the order of their ids. */
export class Events {
  readonly file: string;
  readonly count: number;
  readonly #sums: Uint32Array;

  static async read(file: string, count: number): Promise<Events> {
    const sums = new Uint32Array(count);
    let id = 0;
    for await (const lines of linesOf(file)) for (const line of lines) sums[id++] = crc32(line);
    return new Events(file, sums);
  }

  private constructor(file: string, sums: Uint32Array) {
    this.file = file;
    this.count = sums.length;
    this.#sums = sums;
  }

  /** What keeps these lines from being each event once, such as "3 missing". */
  async faults(output: AsyncIterable<string[]> | Iterable<string[]>): Promise<string[]> {
    const seen = new Uint8Array(this.count);
    const counts = { missing: this.count, repeated: 0, altered: 0 };
    for await (const lines of output) {
      for (const line of lines) {
        const id = Number.parseInt(line.slice('{"id":'.length), 10);
        if (this.#sums[id] !== crc32(line)) counts.altered++;
        if (seen[id] === 1) counts.repeated++;
        if (seen[id] !== 0) continue;
        seen[id] = 1;
        counts.missing--;
      }
    }
    return Object.entries(counts).flatMap(([fault, records]) => (records > 0 ? [`${records} ${fault}`] : []));
  }
}
