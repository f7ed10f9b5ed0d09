import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { json, TestRoute, useKafka } from './harness.ts';

const kafka = useKafka();
const out = { name: 'out', kafka: { topic: '@-out' } };

test('markers and aborted records leave no lag, and the redrive topic adds no source partition', async () => {
  const route = new TestRoute({ sinks: [out] });
  await kafka().createTopic(route.input, { partitions: 2 });
  await kafka().createTopic(`${route.group}.redrive`);
  const transaction = route.topic('sender');
  await kafka().produce(route.input, json(1, 2), { transaction });
  await kafka().commit(transaction);
  await kafka().produce(route.input, json(3, 4, 5), { transaction });
  await kafka().abort(transaction);
  const end = await kafka().countOffsets([route.input]);
  expect(end).toBeGreaterThanOrEqual(7);

  const status = await route.start().until('the end', ({ load }) => load?.position === end);
  expect(status).toMatchObject({ lag: 0, records: 2, partitions: 3, load: { backlog: 0, sourcePartitions: 2 } });
});

test("expired records are no lag, and a held or suspended sink's lag is no load", async () => {
  const held = { name: 'held', kafka: { topic: '@-absent', create: { enabled: false } } };
  const route = new TestRoute({ sinks: [out, held, { name: 'paused', suspend: true, log: {} }] });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json(1, 2, 3, 4, 5));
  const worker = route.start();
  const waiting = await worker.until(
    'the hold',
    ({ load, sinks }) => load?.position === 5 && sinks[1]!.state === 'Held',
  );
  expect(waiting).toMatchObject({ lag: 5, sinks: [{ lag: 0 }, { lag: 5 }, { lag: 5 }], load: { backlog: 0 } });

  await kafka().deleteRecords(route.input, 0, 3);
  const { sinks } = await worker.until('the expiry to show', ({ lag }) => lag === 2);
  expect(sinks.map(({ lag }) => lag)).toEqual([0, 2, 2]);
});

test('a files sink is unfinished until its files are complete', async () => {
  const files = { claimName: 'disk', path: 'events', roll: { idle: '3s' } };
  const route = new TestRoute({ sinks: [{ name: 'archive', files }] });
  await mkdir(join(route.folder, 'disk'));
  await kafka().createTopic(route.input);
  const worker = route.start('--volumes', route.folder);
  await worker.running();
  await kafka().produce(route.input, json(1));
  await worker.until('a file in progress', ({ load }) => load?.unfinished);
  await worker.until('its completion', ({ load }) => load?.unfinished === false);
  const names = await readdir(join(route.folder, 'disk', 'events'));
  expect(names.filter((name) => !name.startsWith('.'))).toHaveLength(1);
});
