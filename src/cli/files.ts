import { createReadStream, type Stats, statSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { UserError } from './errors.ts';

export const STDIN = '-';

const REMEDIES: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  EEXIST: 'a file has that name. Choose another.',
  EISDIR: 'it is a folder. Name a file.',
  ELOOP: 'it is a symbolic link. Remove it, or choose another place.',
  EACCES: 'permission is denied. Check its owner and mode.',
  ENOSPC: 'the disk is full. Make room, or choose another place.',
};

export function labelOf(file: string): string {
  return file === STDIN ? '<stdin>' : file;
}

/** A system error as one line for the user. Any other error comes back as it is. */
export function fileError(action: string, file: string, error: unknown): unknown {
  const { code, errno } = error as NodeJS.ErrnoException;
  if (code === undefined || errno === undefined) return error;
  return new UserError(
    `cannot ${action} ${file}: ${REMEDIES[code] ?? `${getSystemErrorMap().get(errno)?.[1] ?? code}.`}`,
  );
}

/** Undefined for whatever cannot be looked at. Reading it then says why. */
export function entryAt(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export async function* readBytes(file: string): AsyncGenerator<Buffer> {
  try {
    yield* file === STDIN ? process.stdin : createReadStream(file);
  } catch (error) {
    throw fileError('read', labelOf(file), error);
  }
}

/** Gathers the pieces of one thing, and refuses it as soon as it passes a limit. */
export class Pieces {
  readonly #mebibytes: number;
  readonly #what: string;
  #pieces: Buffer[] = [];
  #size = 0;

  constructor(mebibytes: number, what: string) {
    this.#mebibytes = mebibytes;
    this.#what = what;
  }

  add(piece: Buffer): void {
    this.#pieces.push(piece);
    this.#size += piece.length;
    if (this.#size > this.#mebibytes * 2 ** 20) {
      throw new UserError(`${this.#what} is larger than the limit of ${this.#mebibytes} MiB. Is this the right file?`);
    }
  }

  take(): Buffer {
    const whole = this.#pieces.length === 1 ? this.#pieces[0]! : Buffer.concat(this.#pieces);
    this.#pieces = [];
    this.#size = 0;
    return whole;
  }
}

export async function whole(chunks: AsyncIterable<Buffer>, pieces: Pieces): Promise<Buffer> {
  for await (const chunk of chunks) pieces.add(chunk);
  return pieces.take();
}
