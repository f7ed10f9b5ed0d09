import type { Duplex } from 'node:stream';
import { Pieces } from '../files.ts';
import { linesOf } from '../text-file.ts';

/** Each line of a connection, as JSON. Throws for one that is too long or is not JSON. */
export async function* jsonLinesOf(connection: Duplex, mostMebibytes: number): AsyncGenerator<unknown, void> {
  for await (const lines of linesOf(connection, new Pieces(mostMebibytes, 'a message'))) {
    for (const line of lines) if (line.length > 0) yield JSON.parse(line.toString());
  }
}
