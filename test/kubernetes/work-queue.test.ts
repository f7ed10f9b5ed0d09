import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WorkQueue } from '../../src/kubernetes/work-queue.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pause = (ms: number) => new Promise<undefined>((resolve) => setTimeout(() => resolve(undefined), ms));

function start(work: (key: string) => Promise<number | undefined>, concurrency = 2) {
  const began = Date.now();
  const visits: [string, number][] = [];
  const failures: number[] = [];
  const queue = new WorkQueue({
    concurrency,
    work: (key) => {
      visits.push([key, Date.now() - began]);
      return work(key);
    },
    failed: (_key, _error, count) => failures.push(count),
  });
  queue.start();
  return { queue, visits, failures };
}

test('a key that is added during its work gets one more visit, afterwards', async () => {
  const { queue, visits } = start(() => pause(100));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(10);
  for (const key of ['a', 'a', 'a', 'b']) queue.add(key);
  await vi.advanceTimersByTimeAsync(1000);
  expect(visits.join(' ')).toBe('a,0 b,10 a,100');
});

test('no more keys run at once than allowed', async () => {
  const { queue, visits } = start(() => pause(100));
  for (const key of 'abcde') queue.add(key);
  await vi.advanceTimersByTimeAsync(1000);
  expect(visits.join(' ')).toBe('a,0 b,0 c,100 d,100 e,200');
});

test('a failing key backs off to half a minute, and delays no other', async () => {
  const { queue, visits } = start((key) => (key === 'bad' ? Promise.reject(new Error('no')) : pause(1)), 1);
  queue.add('bad');
  queue.add('good');
  await vi.advanceTimersByTimeAsync(300_000);
  expect(visits[1]).toEqual(['good', 0]);
  const times = visits.filter(([key]) => key === 'bad').map(([, at]) => at);
  expect(times[1]).toBeLessThanOrEqual(100);
  expect(times.at(-1)! - times.at(-2)!).toBeGreaterThan(22_000);
  expect(times.at(-1)! - times.at(-2)!).toBeLessThanOrEqual(30_000);
});

test('success resets the count of failures', async () => {
  const outcomes = [false, false, true, false, true];
  const { queue, failures } = start(() => (outcomes.shift() ? pause(1) : Promise.reject(new Error('no'))));
  for (let round = 0; round < 2; round++) {
    queue.add('a');
    await vi.advanceTimersByTimeAsync(5000);
  }
  expect(failures).toEqual([1, 2, 1]);
});

test('a key is visited again when it asks, or sooner if it is added, until the queue stops', async () => {
  const { queue, visits } = start(() => Promise.resolve(1000));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(1500);
  queue.add('a');
  await vi.advanceTimersByTimeAsync(1200);
  await queue.stop();
  expect(visits.join(' ')).toBe('a,0 a,1000 a,1500 a,2500');
  expect(vi.getTimerCount()).toBe(0);
});
