import { expect, test } from 'vitest';
import { CAPACITY, HOUR, simulate, type World } from './simulation.ts';

const TARGET = 30;
const during = (from: number, to: number) => (time: number) => time >= from * HOUR && time < to * HOUR;

test('a daily wave is followed up and down, through restarts of the operator', () => {
  const traffic = (time: number) => 3200 - 2800 * Math.cos((2 * Math.PI * time) / (24 * HOUR));
  const day = simulate({ seed: 1, traffic, restartEvery: 1500 });
  expect(day.sizes).toEqual([1, 2, 3, 4, 6, 4, 3, 2, 1]);
  expect(day.usualDelay).toBeLessThan(TARGET);
  expect(day.worstDelay).toBeLessThan(2 * TARGET);
  expect(day.workerHours, 'against six workers all day').toBeLessThan(0.7 * 6 * 24);
  expect(day.writes).toBeLessThan(20);
});

test('an idle night costs a fraction of a worker, and the morning waits one wakeInterval', () => {
  const traffic = (time: number) => (during(8, 18)(time) ? 1500 : 0);
  const day = simulate({ seed: 2, traffic, autoscale: { wakeInterval: '5m' } });
  expect(day.between(0, 8).workerHours).toBeLessThan(1);
  expect(day.between(19, 24).workerHours).toBeLessThan(0.6);
  expect(day.worstDelay).toBeLessThan(300 + 3 * TARGET);
  expect(day.between(9, 18).worstDelay).toBeLessThan(TARGET);
  expect(day.between(9, 18).resizes).toBe(0);
  expect(day.resizes, 'up for the morning backlog, then down in steps').toBeLessThanOrEqual(6);
});

test.each([3, 4])('bursts are caught up with, by no more workers than partitions (seed %i)', (seed) => {
  const traffic = (time: number) => (time % HOUR >= 600 && time % HOUR < 1200 ? 8000 : 200);
  const run = simulate({ seed, traffic, hours: 3 });
  expect(Math.max(...run.sizes)).toBe(12);
  expect(run.sizes.at(-1)).toBe(1);
  expect(run.worstDelay).toBeLessThan(3 * TARGET);
  expect(run.resizes).toBeLessThanOrEqual(3 * 4);
  expect(run.workerHours).toBeLessThan(0.4 * 12 * 3);
});

test.each<[string, Omit<World, 'seed'>]>([
  ['at what one worker can do', { traffic: () => CAPACITY }],
  ['just above what two can do', { traffic: () => 2.02 * CAPACITY }],
  ['on workers that look idle at full speed', { traffic: () => 2500, busySeen: 0.1 }],
])('steady traffic %s settles for good', (_, world) => {
  const run = simulate({ seed: 5, hours: 3, restartEvery: 1000, ...world });
  expect(run.resizes).toBeLessThanOrEqual(4);
  expect(run.between(1.5, 3).resizes).toBe(0);
  expect(run.between(1.5, 3).worstDelay).toBeLessThan(2 * TARGET);
});

test('workers that a slow sink makes useless are taken back, and tried ever more rarely', () => {
  const sinkLimit = (time: number) => (during(1, 7)(time) ? 400 : Infinity);
  const run = simulate({ seed: 6, hours: 9, traffic: () => 600, sinkLimit, restartEvery: 700 });
  const slow = run.between(1, 7);
  expect(slow.reasons).toContain('NoGain');
  expect(slow.workerHours).toBeLessThan(1.25 * 6);
  expect(slow.resizes).toBeLessThanOrEqual(14);
  expect(run.between(7.5, 9).worstDelay, 'it catches up when the sink recovers').toBeLessThan(TARGET);
  expect(run.sizes.at(-1)).toBe(1);
});

test('skewed partitions get the workers that leave the largest one room', () => {
  const run = simulate({ seed: 5, hours: 5, traffic: () => 1800, weights: [11, ...Array<number>(11).fill(1)] });
  expect(run.resizes).toBeLessThanOrEqual(8);
  expect(run.between(3, 5).resizes).toBe(0);
  expect(run.between(3, 5).worstDelay).toBeLessThan(2 * TARGET);
});

test('one crowded partition does not draw in a worker for every other', () => {
  const run = simulate({ seed: 7, hours: 4, traffic: () => 1500, weights: [200, ...Array<number>(11).fill(1)] });
  expect(run.reasons).toContain('NoGain');
  expect(run.workerHours, 'against twelve all the time').toBeLessThan(0.4 * 12 * 4);
  expect(run.resizes).toBeLessThanOrEqual(12);
});

test('a held sink adds no worker and keeps the last one; its backlog counts once it flows', () => {
  const run = simulate({ seed: 8, hours: 5, traffic: (time) => (time < 2 * HOUR ? 500 : 0), held: during(1, 4) });
  expect(run.between(0, 4).sizes).toEqual([1]);
  expect(run.between(2.1, 4).reasons).toEqual(new Set(['Kept']));
  expect(Math.max(...run.between(4, 5).sizes)).toBeGreaterThan(1);
  expect(run.between(4.5, 5).worstDelay).toBe(0);
  expect(run.between(4.5, 5).reasons).toEqual(new Set(['Idle', 'Looking']));
});

test('checkpoints that move once a minute still show a rate', () => {
  const run = simulate({ seed: 9, hours: 2, traffic: () => 2500, batchSeconds: 60, autoscale: { targetDelay: '2m' } });
  expect(run.reasons).not.toContain('NoGain');
  expect(run.between(1, 2).resizes).toBe(0);
  expect(run.between(1, 2).worstDelay).toBeLessThan(120);
});

test('pods that never start do not keep the route from coming down again', () => {
  const run = simulate({ seed: 10, hours: 3, traffic: (time) => (time < HOUR / 2 ? 2500 : 100), room: 2 });
  expect(Math.max(...run.sizes)).toBeGreaterThan(2);
  expect(run.between(2, 3).sizes).toEqual([1]);
});
