import { createRequire } from 'node:module';
import { gunzipSync, gzipSync } from 'node:zlib';
import type * as Zstd from '@bokuweb/zstd-wasm';
import type * as Snappy from 'snappy';
import { giveBuffer } from './buffers.ts';
import { messageOf } from './errors.ts';
import { packLz4, unpackLz4 } from './lz4/frames.ts';
import { type Piece, snappyBlocks, zstdFrames } from './packed-pieces.ts';

/** In the order of their numbers in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** Checked before any memory is taken, so that a small batch cannot claim gigabytes. */
export const MOST_BATCH_BYTES = 64 * 1024 * 1024;

/** Frames, or blocks of snappy. Java's producer, which makes the most, starts one every 32 KiB. */
export const MOST_PIECES = 100_000;

const TOO_LARGE = `it unpacks to over ${MOST_BATCH_BYTES / 2 ** 20} MiB`;
/** How zlib and zstd say that the output does not fit. */
const NO_ROOM = /Buffer larger than|code -70$/;

// Each library is loaded on first use, as most routes need one at most.
const require = createRequire(import.meta.url);
let snappy: typeof Snappy | undefined;
let zstd: typeof Zstd | undefined;
let zstdLoading: Promise<void> | undefined;

/** Must have settled before zstd is used. Undefined when there is nothing to wait for. */
export function prepareCompression(compression: Compression): Promise<void> | undefined {
  if (compression !== 'zstd' || zstd) return undefined;
  return (zstdLoading ??= import('@bokuweb/zstd-wasm').then(async (library) => {
    await library.init();
    zstd = library;
  }));
}

export function compress(compression: Exclude<Compression, 'none'>, plain: Buffer): Uint8Array {
  switch (compression) {
    case 'gzip':
      return gzipSync(plain);
    case 'snappy':
      return loadSnappy().compressSync(plain);
    case 'lz4':
      return packLz4(plain);
    case 'zstd':
      return zstd!.compress(plain, 3);
  }
}

export function decompress(compression: Exclude<Compression, 'none'>, packed: Buffer): Buffer {
  switch (compression) {
    case 'gzip':
      return within(MOST_BATCH_BYTES, MOST_BATCH_BYTES, () =>
        gunzipSync(packed, { maxOutputLength: MOST_BATCH_BYTES, chunkSize: 64 * 1024 }),
      );
    case 'snappy':
      return joined(snappyBlocks(packed), (block) => loadSnappy().uncompressSync(block, { asBuffer: true }) as Buffer);
    case 'lz4': {
      const plain = unpackLz4(packed, MOST_BATCH_BYTES);
      if (!plain) throw new RangeError(TOO_LARGE);
      return plain;
    }
    case 'zstd':
      return joined(zstdFrames(packed), (frame, defaultHeapSize) => {
        const plain = zstd!.decompress(frame, { defaultHeapSize });
        return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
      });
  }
}

/** Lets a result of `compress` or `decompress` be used again, once nothing reads it any more. */
export function release(compression: Compression, result: Uint8Array): void {
  if (compression === 'lz4') giveBuffer(result);
}

function loadSnappy(): typeof Snappy {
  return (snappy ??= require('snappy') as typeof Snappy);
}

/** `unpack` is told how much room to make, for a piece that does not say. */
function joined(pieces: Iterable<Piece>, unpack: (packed: Buffer, room: number) => Buffer): Buffer {
  const parts: Buffer[] = [];
  let left = MOST_BATCH_BYTES;
  for (const { packed, least, most } of pieces) {
    if (least > left) throw new RangeError(TOO_LARGE);
    if (parts.length === MOST_PIECES) throw new RangeError(`it is packed in over ${MOST_PIECES} pieces`);
    const room = Math.min(most, left);
    parts.push(within(most, left, () => unpack(packed, room)));
    left -= parts.at(-1)!.length;
  }
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts);
}

/** Running out of room means damage, unless it was the limit that set the room. */
function within(most: number, left: number, unpack: () => Buffer): Buffer {
  try {
    return unpack();
  } catch (error) {
    if (most >= left && NO_ROOM.test(messageOf(error))) throw new RangeError(TOO_LARGE);
    throw new RangeError(`its packed bytes are damaged (${messageOf(error).replace(/^Failed to compress with /, '')})`);
  }
}
