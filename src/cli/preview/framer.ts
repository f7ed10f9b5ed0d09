export const MAX_RECORD_MEBIBYTES = 64;

export type Lines = AsyncIterable<Buffer[]>;
/** The values of records, in batches. */
export type Values = AsyncGenerator<Buffer[]>;

/** One input file, as its readers speak of it. */
export interface Place {
  readonly label: string;
  /** Tells the user how the file was read. Only the first note of each kind is shown. */
  note(kind: string, line: number, message: string): void;
}

export function joined(lines: readonly Buffer[]): Buffer {
  const newline = Buffer.from('\n');
  return Buffer.concat(lines.flatMap((line, at) => (at === 0 ? [line] : [newline, line])));
}
