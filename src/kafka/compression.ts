import { createRequire } from 'node:module';
import { gunzipSync, gzipSync } from 'node:zlib';
import type * as Zstd from '@bokuweb/zstd-wasm';
import type * as Lz4 from 'lz4-napi';
import type * as Snappy from 'snappy';

/** In the order of their numbers in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** Checked before any memory is taken, so that a small batch cannot claim gigabytes. */
export const MOST_BATCH_BYTES = 64 * 1024 * 1024;

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;
const ZSTD_BLOCK_BYTES = 128 * 1024;

// Each library is loaded on first use, as most routes need one at most.
const require = createRequire(import.meta.url);
let lz4: typeof Lz4 | undefined;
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
      return loadLz4().compressFrameSync(plain);
    case 'zstd':
      return zstd!.compress(plain, 3);
  }
}

export function decompress(compression: Exclude<Compression, 'none'>, packed: Buffer): Buffer {
  switch (compression) {
    case 'gzip':
      return gunzipSync(packed, { maxOutputLength: MOST_BATCH_BYTES, chunkSize: 64 * 1024 });
    case 'snappy': {
      const blocks = snappyBlocks(packed);
      withinLimit(blocks.reduce((size, block) => size + snappySize(block), 0));
      return Buffer.concat(blocks.map((block) => loadSnappy().uncompressSync(block, { asBuffer: true }) as Buffer));
    }
    case 'lz4':
      withinLimit(lz4Bound(packed));
      return loadLz4().decompressFrameSync(packed);
    case 'zstd': {
      const plain = zstd!.decompress(packed, { defaultHeapSize: withinLimit(zstdBound(packed)) });
      return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
    }
  }
}

function loadLz4(): typeof Lz4 {
  return (lz4 ??= require('lz4-napi') as typeof Lz4);
}

function loadSnappy(): typeof Snappy {
  return (snappy ??= require('snappy') as typeof Snappy);
}

function withinLimit(size: number): number {
  if (size > MOST_BATCH_BYTES) throw new RangeError(`it unpacks to over ${MOST_BATCH_BYTES / 2 ** 20} MiB`);
  return size;
}

/** Java's producer wraps blocks in a framing of its own; librdkafka writes one bare block. */
function snappyBlocks(packed: Buffer): Buffer[] {
  if (!packed.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return [packed];
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < packed.length;) {
    const end = at + 4 + packed.readUInt32BE(at);
    blocks.push(packed.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

function snappySize(block: Buffer): number {
  let size = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    size += (byte & 127) * 128 ** at;
    if (byte < 128) break;
  }
  return size;
}

/** The most that an LZ4 frame can hold, from the sizes of its blocks. */
function lz4Bound(frame: Buffer): number {
  const flags = frame.readUInt8(4);
  const blockBytes = 4 ** (4 + ((frame.readUInt8(5) >> 4) & 7));
  let at = 7 + (flags & 0x08 ? 8 : 0) + (flags & 0x01 ? 4 : 0);
  let bound = 0;
  for (let size = frame.readUInt32LE(at); size !== 0; size = frame.readUInt32LE(at)) {
    const stored = size & 0x7fffffff;
    bound += Math.min(blockBytes, stored * 255);
    at += 4 + stored + (flags & 0x10 ? 4 : 0);
  }
  return bound;
}

/** The most that a zstd frame can hold: the size that it declares, or else what its blocks allow. */
function zstdBound(frame: Buffer): number {
  const descriptor = frame.readUInt8(4);
  const singleSegment = (descriptor & 0x20) !== 0;
  const sizeBytes = [singleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]!;
  let at = (singleSegment ? 5 : 6) + [0, 1, 2, 4][descriptor & 3]!;
  if (sizeBytes === 8) return Number(frame.readBigUInt64LE(at));
  if (sizeBytes > 0) return frame.readUIntLE(at, sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  for (let bound = 0; ;) {
    const header = frame.readUIntLE(at, 3);
    const type = (header >> 1) & 3;
    bound += type === 2 ? ZSTD_BLOCK_BYTES : header >> 3;
    if (header & 1) return bound;
    at += 3 + (type === 1 ? 1 : header >> 3);
  }
}
