import { expect, it } from 'vitest';
import { shuffledFiguresOf } from '../../bench/figures.ts';
import { growthFaults, type Round } from '../../bench/state/growth.ts';

it("a shuffle's rate covers the work before its first result, and the wait for its last commit", () => {
  const samples = [
    { seconds: 1, records: 0, cpuSeconds: 1, joined: false },
    { seconds: 2, records: 0, cpuSeconds: 2, joined: true },
    { seconds: 10, records: 0, cpuSeconds: 10, joined: true },
    { seconds: 11, records: 1_000_000, cpuSeconds: 11, joined: true },
    { seconds: 12, records: 1_000_006, cpuSeconds: 12, joined: true },
    { seconds: 15, records: 1_000_006, cpuSeconds: 13, joined: true },
  ].map((sample) => ({ ...sample, peakMiB: 100 }));
  expect(shuffledFiguresOf(samples, 2_000_000, 1_000_000)).toMatchObject({
    endToEnd: 200_000,
    recordsPerSecond: expect.closeTo(2_000_000),
    cpuPerMillion: 6,
  });
});

function linear(count: number): Round {
  const size = count / 2000;
  return {
    count,
    countedMiB: size,
    liveMiB: 30 + size,
    restoredLiveMiB: 30 + size,
    peakMiB: 100 + 2 * size,
    restoredPeakMiB: 100 + 2 * size,
    restoreSeconds: 1 + count / 200_000,
  };
}

it('state that grows faster than its count fails, though fixed costs keep the plain ratio under ten', () => {
  const [none, few, many] = [linear(0), linear(100_000), linear(1_000_000)];
  expect(growthFaults([none, few, many])).toEqual([]);
  expect(growthFaults([none, few, { ...many, liveMiB: 630, restoreSeconds: 8 }])).toEqual([
    'Live memory, MiB',
    'From start to restored, s',
  ]);
});
