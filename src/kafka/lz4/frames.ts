/** LZ4's frame format. Results lie in buffers from `takeBuffer`, so that a steady stream of batches leaves no garbage. */

import { loadWasm } from '../../expression/load-wasm.ts';
import { giveBuffer, takeBuffer } from '../buffers.ts';
import { Cursor, findFrame } from '../packed-pieces.ts';
import { DAMAGED, PACKED_AT, PLAIN_AT, WINDOW_BYTES } from './layout.ts';

interface Codec {
  readonly pack: (length: number) => number;
  readonly unpack: (length: number, history: number, room: number) => number;
}

interface Block {
  readonly bytes: Buffer;
  readonly isStored: boolean;
  readonly isFirst: boolean;
  /** Whether later blocks of its frame may repeat its bytes. */
  readonly isLinked: boolean;
  readonly most: number;
}

const MAGIC = 0x184d2204;
/** Independent blocks of 64 KiB and no checksums, which is what Java's producer writes. */
const HEADER = Buffer.from('04224d18604082', 'hex');
const STORED = 2 ** 31;
const BEST_RATIO = 255;
const [DICTIONARY, CONTENT_CHECKSUM, CONTENT_SIZE, BLOCK_CHECKSUMS, INDEPENDENT] = [0x01, 0x04, 0x08, 0x10, 0x20];

let loaded: (Codec & { readonly bytes: Buffer }) | undefined;

function codec(): Codec & { readonly bytes: Buffer } {
  if (loaded) return loaded;
  const { pack, unpack, memory } = loadWasm<Codec>('lz4');
  return (loaded = { pack, unpack, bytes: Buffer.from(memory.buffer) });
}

export function packLz4(plain: Buffer): Buffer {
  const { pack, bytes } = codec();
  const frame = takeBuffer(HEADER.length + plain.length + 4 * (Math.ceil(plain.length / WINDOW_BYTES) + 1));
  let at = HEADER.copy(frame);
  for (let from = 0; from < plain.length; from += WINDOW_BYTES) {
    const length = plain.copy(bytes, PLAIN_AT, from, from + WINDOW_BYTES);
    const packed = pack(length);
    const [start, size] = packed < length ? [PACKED_AT, packed] : [PLAIN_AT, length];
    at = frame.writeUInt32LE(packed < length ? size : STORED + size, at);
    at += bytes.copy(frame, at, start, start + size);
  }
  return frame.subarray(0, frame.writeUInt32LE(0, at));
}

/** Undefined if it comes to over `limit`. The frames' own checksums are passed over, since the batch's covers them. */
export function unpackLz4(packed: Buffer, limit: number): Buffer | undefined {
  const { unpack, bytes } = codec();
  let room = 0;
  for (const { most } of blocksOf(packed)) room += most;
  const plain = takeBuffer(Math.max(Math.min(room, limit), 1));
  let at = 0;
  let history = 0;
  for (const block of blocksOf(packed)) {
    if (block.isFirst) history = 0;
    let length = block.bytes.copy(bytes, block.isStored ? PLAIN_AT : PACKED_AT);
    if (!block.isStored) length = unpack(length, history, block.most);
    if (length === DAMAGED || at + length > limit) {
      giveBuffer(plain);
      if (length === DAMAGED) throw new RangeError('its packed bytes are damaged');
      return undefined;
    }
    at += bytes.copy(plain, at, PLAIN_AT, PLAIN_AT + length);
    history = block.isLinked ? Math.min(history + length, WINDOW_BYTES) : 0;
    bytes.copyWithin(PLAIN_AT - history, PLAIN_AT + length - history, PLAIN_AT + length);
  }
  return plain.subarray(0, at);
}

function* blocksOf(packed: Buffer): Generator<Block> {
  for (const cursor = new Cursor(packed); findFrame(cursor, MAGIC);) {
    const flags = cursor.uint(1);
    const sizeCode = (cursor.uint(1) >> 4) & 7;
    if (flags >> 6 !== 1 || flags & DICTIONARY || sizeCode < 4)
      throw new RangeError('its packed bytes are in another format');
    const blockBytes = 4 ** (4 + sizeCode);
    cursor.skip(flags & CONTENT_SIZE ? 9 : 1);
    let isFirst = true;
    for (let header = cursor.uint(4); header !== 0; header = cursor.uint(4), isFirst = false) {
      const bytes = cursor.take(header % STORED);
      if (bytes.length > blockBytes) throw new RangeError('its packed bytes are damaged');
      const isStored = header >= STORED;
      const most = isStored ? bytes.length : Math.min(blockBytes, bytes.length * BEST_RATIO);
      yield { bytes, isStored, isFirst, isLinked: !(flags & INDEPENDENT), most };
      if (flags & BLOCK_CHECKSUMS) cursor.skip(4);
    }
    if (flags & CONTENT_CHECKSUM) cursor.skip(4);
  }
}
