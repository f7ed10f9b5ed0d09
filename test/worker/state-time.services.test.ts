import { expect, test } from 'vitest';
import { waitFor } from '../bed/wait.ts';
import { notesOf, TestRoute, useKafka } from './harness.ts';
import { eventAt, HOUR, metricsOf, MINUTE, pairByRide, readJson, ruleIn } from './state-harness.ts';
import { SECOND, sinkOf, START, timedSource } from './state-harness.ts';
import { range } from './traffic.ts';

const kafka = useKafka();
const counting = (window: string, fields: object = {}) => ({ window, fields: { n: 'count()' }, ...fields });
const countsIn = async (route: TestRoute, sink: string) =>
  (await readJson(kafka(), route.topic(sink))).map(({ n }) => n as number);

test('an empty partition stops holding the clock, and what it then sends for a closed window is late', async () => {
  const route = new TestRoute({
    sources: [timedSource('in', { lateness: '10m', idleAfter: '1s' })],
    rules: [{ name: 'hourly', aggregate: counting('1h') }],
    sinks: [sinkOf('hourly')],
  });
  await kafka().createTopic(route.input, { partitions: 2 });
  await kafka().produce(route.input, [eventAt(0, {}, 0), eventAt(MINUTE, {}, 0)]);
  const worker = route.start();
  await waitFor('the first hour, while one partition stays busy', async () => {
    await kafka().produce(route.input, [eventAt(90 * MINUTE, {}, 0)]);
    return (await countsIn(route, 'hourly')).length > 0;
  });

  // Both are behind the clock, but only the first one's window is closed.
  const [closed, open] = [eventAt(59 * MINUTE, {}, 1), eventAt(61 * MINUTE, {}, 1)];
  await kafka().produce(route.input, [closed, open]);
  await expect
    .poll(() => metricsOf(worker))
    .toMatchObject({
      'late_records_total{rule="hourly"}': 2,
      'dead_letters_total{stage="rule/hourly",reason="Late"}': 1,
    });
  await expect
    .poll(async () => (await kafka().read(route.deadLetters)).map((letter) => [letter.value, notesOf(letter)]))
    .toMatchObject([[closed.value, { reason: 'Late', topic: route.input, partition: '1', offset: '0' }]]);
  expect(await countsIn(route, 'hourly')).toEqual([2]);
});

test('with all partitions idle, timeouts fire by elapsed time, and a chained rule gets nothing late', async () => {
  const route = new TestRoute({
    sources: [timedSource('in', { idleAfter: '500ms' })],
    rules: [
      { name: 'rides', pair: pairByRide('2s', { expired: 'alone' }) },
      { name: 'alerts', from: ['alone'], aggregate: counting('100ms', { by: 'value.ride % 5' }) },
      { name: 'daily', aggregate: counting('1d') },
    ],
    sinks: [sinkOf('rides'), sinkOf('alerts'), sinkOf('daily')],
  });
  await kafka().createTopic(route.input, { partitions: 3 });
  const starts = range(0, 200).map((ride) => eventAt(ride * 10, { ride, kind: 'START' }, ride % 3));
  await kafka().produce(route.input, starts);
  const began = Date.now();
  const worker = route.start('--id', 'only');
  await expect.poll(async () => (await countsIn(route, 'alerts')).reduce((a, b) => a + b, 0)).toBe(starts.length);
  expect(await metricsOf(worker)).toMatchObject({ 'late_records_total{rule="alerts"}': 0 });

  const { rules } = await worker.until('only the day to be open', ({ pending }) => pending === 1);
  for (const { clock } of rules!) expect(clock).toBeLessThan(START + 2 * SECOND + (Date.now() - began));
  await worker.stop('SIGKILL');
  const restored = await route.start('--id', 'only').until('a clock', (now) => ruleIn(now, 'rides').clock);
  expect(ruleIn(restored, 'rides').clock).toBeGreaterThan(START + 3990);
  expect(ruleIn(restored, 'rides').clock).toBeLessThan(START + HOUR);
  expect(await countsIn(route, 'daily')).toEqual([]);
  expect(await kafka().read(route.deadLetters)).toEqual([]);
});

test('a silent partition holds the clock under idleAfter: Never, and so does an open transaction', async () => {
  const route = new TestRoute({
    sources: [
      timedSource('in', { idleAfter: '500ms' }),
      timedSource('batch'),
      timedSource('open', { idleAfter: '500ms' }),
    ],
    rules: [
      // Fires only after the clock has gone on by itself for a while, which gives the others time to go wrong.
      { name: 'timer', from: ['in'], aggregate: counting('3s') },
      { name: 'with-batch', from: ['in', 'batch'], aggregate: counting('1h') },
      { name: 'with-open', from: ['in', 'open'], aggregate: counting('1h') },
    ],
    sinks: [sinkOf('timer'), sinkOf('with-batch', 'a'), sinkOf('with-open', 'b')],
  });
  const [batch, open] = [route.topic('batch'), route.topic('open')];
  for (const topic of [route.input, batch, open]) {
    await kafka().createTopic(topic);
    await kafka().produce(topic, [eventAt(0)]);
  }
  const backlog = [eventAt(MINUTE), eventAt(2 * HOUR)];
  await kafka().produce(open, backlog, { transaction: open });
  await kafka().produce(route.input, [eventAt(2 * HOUR)]);
  const worker = route.start();
  await expect.poll(() => countsIn(route, 'timer')).toEqual([1, 1]);
  const status = await worker.status();
  expect([ruleIn(status, 'with-batch').clock, ruleIn(status, 'with-open').clock]).toEqual([START, START]);

  await kafka().commit(open);
  await kafka().produce(batch, backlog);
  await expect.poll(() => Promise.all([countsIn(route, 'a'), countsIn(route, 'b')])).toEqual([[3], [3]]);
  expect(await kafka().read(route.deadLetters)).toEqual([]);
});
