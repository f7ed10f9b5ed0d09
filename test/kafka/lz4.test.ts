import { compressFrameSync, decompressFrameSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { packLz4, unpackLz4 } from '../../src/kafka/lz4/frames.ts';
import { Dice } from '../fuzz/fuzz.ts';

const LIMIT = 2 ** 24;
const hex = (...parts: string[]) => Buffer.from(parts.join(''), 'hex');

/** Random stretches, runs of one byte and repeats from near and far. */
function sample(dice: Dice, length: number) {
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length;) {
    const end = Math.min(at + dice.pick([1, 4, 14, 15, 19, 270, 3000]) + dice.below(2), length);
    const distance = dice.oneIn(3) ? 0 : Math.min(dice.pick([1, 3, 15, 16, 17, 300, 65_535, 65_536]), at);
    for (; at < end; at++) bytes[at] = distance === 0 ? dice.below(256) : bytes[at - distance]!;
  }
  return bytes;
}

test("another implementation reads our frames, and we read that one's", () => {
  const dice = new Dice(1);
  const lengths = [1, 11, 12, 13, 17, 100, 5000, 65_535, 65_536, 65_537, 65_548, 300_000];
  for (let round = 0; round < 300; round++) {
    const plain = sample(dice, lengths[round % lengths.length]!);
    const ours = packLz4(plain);
    expect(decompressFrameSync(ours).equals(plain), `round ${round}`).toBe(true);
    expect(unpackLz4(ours, LIMIT)!.equals(plain), `round ${round}`).toBe(true);
    expect(unpackLz4(compressFrameSync(plain), LIMIT)!.equals(plain), `round ${round}`).toBe(true);
  }
});

test('records pack about as small as with the other implementation', () => {
  const lines = Array.from({ length: 5000 }, (_, id) =>
    JSON.stringify({ id, price: (id * 7919) % 1000, kind: 'order' }),
  );
  const plain = Buffer.from(lines.join('\n'));
  expect(packLz4(plain).length).toBeLessThan(1.1 * compressFrameSync(plain).length);
});

test('a block repeats bytes of the one before only in a linked frame, and never those of another frame', () => {
  const [linked, independent, end] = ['04224d184040c0', '04224d18604082', '00000000'];
  const stored = '04000080' + '61626364';
  const repeat = '05000000' + '0004001065';
  expect(unpackLz4(hex(linked, stored, repeat, repeat, end), LIMIT)!.toString()).toBe('abcdabcdebcdee');
  expect(() => unpackLz4(hex(independent, stored, repeat, end), LIMIT)).toThrow('damaged');
  expect(() => unpackLz4(hex(linked, stored, end, linked, repeat, end), LIMIT)).toThrow('damaged');
});

test("a frame's size and checksums are passed over", () => {
  const frame = hex('04224d187c40', '0200000000000000', '00', '02000080', '6869', 'aaaaaaaa', '00000000', 'bbbbbbbb');
  expect(unpackLz4(frame, LIMIT)!.toString()).toBe('hi');
});

test('a damaged frame is refused, or gives what the other implementation makes of it', () => {
  const dice = new Dice(2);
  const attempt = (unpack: () => Buffer | undefined) => {
    try {
      return unpack()?.toString('hex');
    } catch (error) {
      return error as Error;
    }
  };
  for (let round = 0; round < 5000; round++) {
    const frame = dice.mutate(packLz4(sample(dice, 200)));
    const [ours, theirs] = [attempt(() => unpackLz4(frame, LIMIT)), attempt(() => decompressFrameSync(frame))];
    const agrees = ours instanceof Error ? ours instanceof RangeError : theirs instanceof Error || ours === theirs;
    expect(agrees, frame.toString('hex')).toBe(true);
  }
});
