import { afterEach, expect, test, vi } from 'vitest';
import type { Sample } from '../../src/api/inspection.ts';
import { RawRecord } from '../../src/formats/record.ts';
import { Dispatcher } from '../../src/worker/dispatcher.ts';
import { RecentLetters } from '../../src/worker/inspect/recent-letters.ts';
import { Taps } from '../../src/worker/inspect/taps.ts';
import type { Partition } from '../../src/worker/partition.ts';
import { planOf } from '../router/harness.ts';

const plan = planOf({});
const of = plan.streams[0]!;
const recordOf = (value: string, offset = 0) =>
  RawRecord.of(
    { topic: 'in', partition: 0, offset, timestamp: 0 },
    { key: null, value: Buffer.from(value), headers: [] },
  );

afterEach(() => void vi.restoreAllMocks());

function open(taps: Taps, { limit = 1000, isBusy = false } = {}) {
  const samples: Sample[] = [];
  const leaving = new AbortController();
  const listener = { take: (sample: Sample) => void samples.push(sample), isBusy: () => isBusy, gone: leaving.signal };
  const ended = taps.sample({ ask: 'tap', of, limit, forMs: 60_000 }, listener);
  return { samples, ended, leave: () => (leaving.abort(), ended) };
}

test('no record is offered to taps before one opens, or after it has ended', async () => {
  const taps = new Taps(plan);
  const offer = vi.spyOn(taps, 'offer');
  const dispatcher = new Dispatcher(plan, { deliver() {}, deadLetter() {} }, taps);
  const route = () =>
    dispatcher.stepFor({ sources: [0], cursors: [] } as unknown as Partition, [0, 1], undefined)(recordOf('{}'));
  route();
  const tap = open(taps, { limit: 2 });
  for (let at = 0; at < 3; at++) route();
  await tap.ended;
  route();
  expect([offer.mock.calls.length, tap.samples.length]).toEqual([3, 2]);
});

test('taps take a tenth of the time, and count what they pass over', async () => {
  let now = 1e6;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const taps = new Taps(plan);
  const tap = open(taps);
  let spent = 0;
  for (let at = 0; at < 100_000; at++, now++) taps.offer(() => ((now += 5), (spent += 5)));
  expect(spent / (now - 1e6)).toBeCloseTo(0.1, 2);
  expect((await tap.leave()).skipped).toBe(100_000 - spent / 5);
});

test('a slow reader, a long record, a fault and a ninth tap are all bounded', async () => {
  const taps = new Taps(plan);
  const [slow, ...others] = [open(taps, { isBusy: true }), ...Array.from({ length: 7 }, () => open(taps))];
  await expect(open(taps).ended).rejects.toThrow('8 taps open');
  const long = recordOf(JSON.stringify('x'.repeat(100_000)));
  taps.offer((router) => router.route(0, long, -1, false));
  expect([others[0]!.samples[0]!.value!.length, others[0]!.samples[0]!.truncated]).toEqual([16_384, long.size]);
  expect([(await slow.leave()).skipped, slow.samples]).toEqual([1, []]);
  taps.offer(() => JSON.parse('{'));
  await Promise.all(others.map(({ ended }) => expect(ended).rejects.toThrow(SyntaxError)));
  expect(taps.isUsed).toBe(false);
});

test("a flood of one stage's dead letters does not push out another's", () => {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const recent = new RecentLetters(plan);
  const add = (stage: string, offset: number) =>
    recent.add({ reason: 'Malformed', stage, message: '', path: '', source: recordOf('{', offset) });
  add('rule/rare', 0);
  for (let offset = 1; offset <= 500; offset++) add('source/in', offset);
  expect(recent.samples.map(({ offset }) => offset)).toEqual([0, 491, 492, 493, 494, 495, 496, 497, 498, 499, 500]);
  for (let stage = 0; stage < 500; stage++) add(`rule/r${stage}`, 0);
  expect(recent.samples).toHaveLength(100);
});
