import { fileError } from './files.ts';
import { printable } from './terminal.ts';

// The callback of each write gets the error. Without a listener, the event would end the process as well.
process.stdout.on('error', () => {});
// With 2>&1, the reader that has gone took standard error along.
process.stderr.on('error', () => {});

/** Writes to standard output and waits until that is taken. Gives false once the reader has gone, as `head` does. */
export async function print(text: string): Promise<boolean> {
  const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => {
    process.stdout.write(text, resolve);
  });
  if (!error) return true;
  if (error.code === 'EPIPE' || error.code === 'ERR_STREAM_DESTROYED') return false;
  throw fileError('write to', 'standard output', error);
}

/** A line for the person, apart from the results. */
export function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}
