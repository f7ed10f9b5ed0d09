import { expect, test } from 'vitest';
import { planOf, sink } from './harness.ts';
import { keeperOf, progressOf } from './state-keeper.ts';

const plan = planOf({ rules: [{ name: 'r', dedupe: { by: 'key', within: '1s' } }], sinks: [sink(['r'])] });
const TODAY = 1_700_000_000_000;

/** Gives a function that tells the clock of one of two partitions, so long after `TODAY`, and gives its time. */
function clockOfTwo() {
  const { keeper, take } = keeperOf(plan, 2);
  return (after: number, partition: number, time: number, { idle = false, generation = 1 } = {}) => {
    take(progressOf({ [`in/${partition}`]: { time, idle } }, { now: TODAY + after, generation }));
    return keeper.clock.time;
  };
}

const idle = { idle: true };

test('an idle partition does not hold the clock, and cannot turn it back when it wakes', () => {
  const hear = clockOfTwo();
  expect([hear(0, 0, 500), hear(0, 1, 100), hear(1, 1, 100, idle)]).toEqual([-Infinity, 100, 500]);
  expect([hear(2, 1, 200), hear(3, 0, 900), hear(4, 1, 800)]).toEqual([500, 500, 800]);
});

test('a claim to be idle lapses after 15 seconds, since its owner may have died', () => {
  const hear = clockOfTwo();
  hear(0, 1, 100, idle);
  expect([hear(15_000, 0, 500), hear(15_001, 0, 900), hear(16_000, 1, 100, idle)]).toEqual([500, 500, 900]);
});

test('a claim to be idle is void after a rebalance', () => {
  const hear = clockOfTwo();
  hear(0, 1, 100, idle);
  expect([hear(1, 0, 500), hear(2, 0, 900, { generation: 2 })]).toEqual([500, 500]);
});

test('with all idle it goes on from the highest progress by elapsed time, but not by time with no worker', () => {
  const hear = clockOfTwo();
  hear(0, 0, 500);
  hear(0, 1, 100);
  expect([hear(0, 0, 500, idle), hear(0, 1, 100, idle), hear(3000, 0, 500, idle)]).toEqual([100, 500, 3500]);
  expect([hear(900_000, 0, 500, idle), hear(900_000, 1, 100, idle), hear(901_000, 1, 100, idle)]).toEqual([
    3500, 3500, 4500,
  ]);
});

test('partitions that never had a record give no time at all', () => {
  const hear = clockOfTwo();
  hear(0, 0, -Infinity, idle);
  expect([hear(0, 1, -Infinity, idle), hear(5000, 1, -Infinity, idle)]).toEqual([-Infinity, -Infinity]);
});
