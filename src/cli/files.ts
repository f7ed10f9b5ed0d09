import { createReadStream } from 'node:fs';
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

export async function* readBytes(file: string): AsyncGenerator<Buffer> {
  try {
    yield* file === STDIN ? process.stdin : createReadStream(file);
  } catch (error) {
    throw fileError('read', labelOf(file), error);
  }
}

const MARKS = [
  { encoding: 'utf-8', bytes: Buffer.from([0xef, 0xbb, 0xbf]) },
  { encoding: 'utf-16le', bytes: Buffer.from([0xff, 0xfe]) },
  { encoding: 'utf-16be', bytes: Buffer.from([0xfe, 0xff]) },
];

/** A text file without its byte-order mark. UTF-16 becomes UTF-8; other bytes stay as they are, valid or not. */
export async function* readText(file: string): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of readBytes(file)) {
    if (head !== undefined) {
      const start: Buffer = Buffer.concat([head, chunk]);
      const mark = MARKS.find(({ bytes }) => bytes.subarray(0, start.length).equals(start.subarray(0, bytes.length)));
      head = mark !== undefined && start.length < mark.bytes.length ? start : undefined;
      if (head !== undefined) continue;
      if (mark?.encoding.startsWith('utf-16')) decoder = new TextDecoder(mark.encoding);
      chunk = start.subarray(mark?.bytes.length ?? 0);
    }
    yield decoder === undefined ? chunk : Buffer.from(decoder.decode(chunk, { stream: true }));
  }
  yield head ?? Buffer.from(decoder?.decode() ?? '');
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
