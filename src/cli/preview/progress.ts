import { stat } from 'node:fs/promises';
import { labelOf, STDIN } from '../files.ts';
import { printable } from '../terminal.ts';

const MIB = 2 ** 20;
const CLEAR_LINE = '\r\x1b[K';

/** Passes a file's bytes on, and shows how far they have got: in place on a terminal, and otherwise now and then. */
export async function* withProgress(
  chunks: AsyncIterable<Buffer>,
  file: string,
  isOverwritten: boolean,
): AsyncIterable<Buffer> {
  const size = file === STDIN ? 0 : (await stat(file)).size;
  const step = isOverwritten ? 2 * MIB : Math.max(16 * MIB, size / 20);
  let read = 0;
  try {
    for await (const chunk of chunks) {
      yield chunk;
      const isDue = Math.floor(read / step) < Math.floor((read += chunk.length) / step);
      if (!isDue) continue;
      const share = size > 0 ? ` of ${Math.round(size / MIB)} MiB, ${Math.floor((100 * read) / size)}%` : ' MiB';
      const line = `${printable(labelOf(file))}: ${Math.round(read / MIB)}${share}`;
      process.stderr.write(isOverwritten ? CLEAR_LINE + line : `${line}\n`);
    }
  } finally {
    if (isOverwritten && read >= step) process.stderr.write(CLEAR_LINE);
  }
}
