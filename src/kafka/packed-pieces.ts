/** Cuts compressed bytes into pieces that unpack on their own, and sizes each before any memory is taken for it. */

export interface Piece {
  readonly packed: Buffer;
  /** Bounds on what it unpacks to, if it is sound. */
  readonly least: number;
  readonly most: number;
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;
/** At best, three bytes stand for 64. */
const SNAPPY_BEST_RATIO = 22;
const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_BLOCK_BYTES = 128 * 1024;
const [ZSTD_REPEAT, ZSTD_PACKED] = [1, 2];
/** In both LZ4 and zstd, with any last digit. */
const SKIPPABLE_MAGIC = 0x184d2a5;

export class Cursor {
  readonly bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get done(): boolean {
    return this.at === this.bytes.length;
  }

  /** Gives where the skipped bytes start. */
  skip(length: number): number {
    if (this.at + length > this.bytes.length) throw new RangeError('its packed bytes are cut short');
    this.at += length;
    return this.at - length;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  /** Little-endian. */
  uint(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let at = this.at - 1; at >= start; at--) value = value * 256 + this.bytes[at]!;
    return value;
  }
}

/** Java's producer wraps blocks in a framing of its own, which may start anew; librdkafka writes one bare block. */
export function* snappyBlocks(packed: Buffer): Generator<Piece> {
  const isHeader = (at: number): boolean => packed.subarray(at, at + XERIAL_MAGIC.length).equals(XERIAL_MAGIC);
  if (!isHeader(0)) return yield snappyBlock(packed);
  for (const cursor = new Cursor(packed); !cursor.done;) {
    if (isHeader(cursor.at)) cursor.skip(XERIAL_HEADER_BYTES);
    else yield snappyBlock(cursor.take(packed.readUInt32BE(cursor.skip(4))));
  }
}

function snappyBlock(packed: Buffer): Piece {
  const cursor = new Cursor(packed);
  let size = 0;
  for (let byte = 128, scale = 1; byte >= 128 && cursor.at < 5; scale *= 128) {
    byte = cursor.uint(1);
    size += (byte & 127) * scale;
  }
  if (size > SNAPPY_BEST_RATIO * packed.length) throw new RangeError('a block claims more than it can hold');
  return { packed, least: size, most: size };
}

/** A frame that was written as a stream does not declare its size. */
export function* zstdFrames(packed: Buffer): Generator<Piece> {
  const cursor = new Cursor(packed);
  while (findFrame(cursor, ZSTD_MAGIC)) {
    const start = cursor.at - 4;
    const descriptor = cursor.uint(1);
    const singleSegment = (descriptor & 0x20) !== 0;
    const sizeBytes = [singleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]!;
    cursor.skip((singleSegment ? 0 : 1) + [0, 1, 2, 4][descriptor & 3]!);
    const declared = cursor.uint(sizeBytes) + (sizeBytes === 2 ? 256 : 0);
    let [least, most] = [0, 0];
    for (let header = 0; (header & 1) === 0;) {
      header = cursor.uint(3);
      const [type, size] = [(header >> 1) & 3, header >> 3];
      cursor.skip(type === ZSTD_REPEAT ? 1 : size);
      least += type === ZSTD_PACKED ? 0 : size;
      most += type === ZSTD_PACKED ? ZSTD_BLOCK_BYTES : size;
    }
    if (descriptor & 0x04) cursor.skip(4);
    if (declared > most) throw new RangeError('a frame claims more than it can hold');
    if (sizeBytes > 0) least = most = declared;
    yield { packed: packed.subarray(start, cursor.at), least, most };
  }
}

/** Moves past the next frame's magic number. False at the end. */
export function findFrame(cursor: Cursor, magic: number): boolean {
  while (!cursor.done) {
    const found = cursor.uint(4);
    if (found === magic) return true;
    if (found >>> 4 !== SKIPPABLE_MAGIC) throw new RangeError('its packed bytes are in another format');
    cursor.skip(cursor.uint(4));
  }
  return false;
}
