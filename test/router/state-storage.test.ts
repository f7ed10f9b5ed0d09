import { expect, test } from 'vitest';
import { murmur2 } from '../../src/expression/index.ts';
import { Arena } from '../../src/router/state/arena.ts';
import { Slots } from '../../src/router/state/slots.ts';
import { range, seeded } from '../worker/traffic.ts';
import { planOf, recordOf, sink } from './harness.ts';
import { keeperOf, shuffleOf } from './state-keeper.ts';

test('the arena keeps every slot whole as pages are emptied, in about twice the memory at most', () => {
  const random = seeded(1);
  const slots = new Slots();
  const arena = new Arena(slots);
  const kept: { slot: number; length: number; fill: number }[] = [];
  const contentOf = (slot: number) => arena.memoryOf(slot).buffer.subarray(arena.startOf(slot), arena.endOf(slot));
  let [live, mostLive] = [0, 0];
  for (const turn of range(0, 60_000)) {
    const length = random() < 0.002 ? 8000 + Math.floor(random() * 70_000) : Math.floor(random() * 600);
    const slot = slots.take();
    arena.allot(slot, length);
    contentOf(slot).fill(turn % 251);
    kept.push({ slot, length, fill: turn % 251 });
    mostLive = Math.max(mostLive, (live += length));
    // Most leave soon, and a few stay in every page.
    if (random() < 0.15) continue;
    const [gone] = kept.splice(Math.max(kept.length - 1 - Math.floor(random() * 2000), 0), 1);
    arena.free(gone!.slot);
    slots.release(gone!.slot);
    live -= gone!.length;
  }
  expect(kept.filter(({ slot, length, fill }) => !contentOf(slot).equals(Buffer.alloc(length, fill)))).toEqual([]);
  const pages = [...new Set(kept.map(({ slot }) => arena.memoryOf(slot)))];
  expect(pages.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(2.2 * mostLive);
});

test('keys that were chosen to collide, and one key with many records, all find their own partners', () => {
  const hashOf = (key: string) => murmur2(Buffer.from(key), 0, key.length);
  const colliding = range(0, 200_000)
    .map(String)
    .filter((key) => Math.imul(hashOf(key), 0x9e3779b1) >>> 22 === 0);
  expect(colliding.length).toBeGreaterThan(100);
  const keys = [...colliding, ...range(0, 2000).map(() => 'crowd')];
  const plan = planOf({
    sources: [{ name: 'in', topics: ['in'], eventTime: 'value.at' }],
    rules: [{ name: 'r', pair: { by: 'value.key', left: 'value.left', right: '!value.left', within: '1h' } }],
    sinks: [sink(['r'])],
  });
  const half = (left: boolean) => keys.map((key, at) => recordOf(JSON.stringify({ key, left, at })));
  const run = keeperOf(plan, 4);
  for (const message of shuffleOf(plan, [...half(true), ...half(false)])) run.take(message);
  const times = run.results.map((result) =>
    result
      .value()!
      .toString()
      .match(/"at":\d+/g),
  );
  expect(times).toEqual(keys.map((_, at) => [`"at":${at}`, `"at":${at}`]));
  expect(run.keeper).toMatchObject({ entries: 0, bytes: 0 });
});
