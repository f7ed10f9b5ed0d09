import { expect, test } from 'vitest';
import { checkOnce } from '../../bench/rig.ts';
import { leaks, type Reading } from '../../bench/soak/growth.ts';

const steady: Reading = {
  seconds: 0,
  rssMiB: 170,
  heapMiB: 25,
  buffersMiB: 20,
  sockets: 17,
  descriptors: 36,
  entries: 15_000,
};
const soak = (change: (round: number) => Partial<Reading>) =>
  Array.from({ length: 30 }, (_, round) => ({ ...steady, ...change(round) }));

test('a soak passes over the warm-up and a single spike', () => {
  expect(leaks(soak((round) => (round < 5 ? { rssMiB: 100, heapMiB: 10 } : {})))).toEqual([]);
  expect(leaks(soak((round) => (round === 29 ? { rssMiB: 400, sockets: 40 } : {})))).toEqual([]);
});

test.each([
  ['RSS, MiB', 'rssMiB', 1],
  ['Live heap, MiB', 'heapMiB', 0.2],
  ['Live buffers, MiB', 'buffersMiB', 1.5],
  ['Sockets', 'sockets', 0.2],
  ['Descriptors', 'descriptors', 0.3],
] as const)('a soak finds a slow leak of %s', (title, key, perRound) => {
  expect(leaks(soak((round) => ({ [key]: steady[key] + round * perRound })))).toEqual([title]);
});

test('a repeated record does not make up for a lost one', () => {
  expect(() => checkOnce({ files: [2, 0, 1] }, [0, 1, 2])).not.toThrow();
  expect(() => checkOnce({ files: [0, 1, 1] }, [0, 1, 2])).toThrow('files lacks 1, and has 1 too many');
});
