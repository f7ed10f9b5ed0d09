/** The situations of docs/known-faults.md that no test of a single part covers from end to end. */

import { expect, test } from 'vitest';
import { giveUri, URI, usePostgres } from './sinks/postgres/harness.ts';
import { json, notesOf, TestRoute, useKafka, values } from './worker/harness.ts';

const kafka = useKafka();
const postgres = usePostgres();

const expectValues = (topic: string, wanted: (string | null)[]) =>
  expect.poll(async () => values(await kafka().read(topic)), { timeout: 20_000, message: topic }).toEqual(wanted);

test('a rule can make a tombstone, an empty value and null, and it keeps repeated headers and a missing key', async () => {
  const route = new TestRoute({
    rules: [{ name: 'inner', map: { value: 'value.body', tombstone: 'tombstone || has(value.erase)' } }],
    sinks: [{ name: 'out', from: ['inner'], kafka: { topic: '@-out' } }],
  });
  const headers = [
    ['hop', 'b'],
    ['trace', '1'],
    ['hop', 'a'],
  ] as const;
  const records = [{ value: null }, ...json({ erase: true }, { body: '' }, { body: null })];
  await kafka().createTopic(route.input);
  await kafka().produce(
    route.input,
    records.map((record) => ({ ...record, headers })),
  );
  await route.drain();

  await expectValues(route.topic('out'), [null, null, '', 'null']);
  expect(await kafka().read(route.topic('out'))).toMatchObject(records.map(() => ({ key: null, headers })));
});

test('a long integer keeps its digits in a reshaped value, a key, a comparison and the name of a topic', async () => {
  // As doubles, these two are equal.
  const [id, neighbour] = ['228930314431312345', '228930314431312346'];
  const map = { key: 'value.id', set: { next: 'value.id + 1' }, remove: ['note'] };
  const route = new TestRoute({
    rules: [{ name: 'one', when: `value.id == ${id}`, map }],
    sinks: [{ name: 'out', from: ['one'], kafka: { topic: '@-{value.id}' } }],
  });
  await kafka().createTopic(route.input);
  await kafka().produce(
    route.input,
    [neighbour, id].map((each) => ({ value: `{"id":${each},"note":"x"}` })),
  );
  await route.drain();

  await expectValues(route.topic(id), [`{"id":${id},"next":${neighbour}}`]);
  expect(await kafka().read(route.topic(id))).toMatchObject([{ key: id }]);
  expect(await kafka().listTopics()).not.toContain(route.topic(neighbour));
});

test('a name that uses an absent field takes its declared default, and without one is a dead letter', async () => {
  const route = new TestRoute({
    sinks: [
      { name: 'lenient', kafka: { topic: "@-lenient-{value.?region.orValue('other')}" } },
      { name: 'strict', kafka: { topic: '@-strict-{value.region}' } },
    ],
  });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json({ id: 0 }, { region: 'eu' }));
  await route.drain();

  await expectValues(route.topic('lenient-other'), ['{"id":0}']);
  for (const sink of ['lenient', 'strict']) await expectValues(route.topic(`${sink}-eu`), ['{"region":"eu"}']);
  await expectValues(route.deadLetters, ['{"id":0}']);
  expect((await kafka().read(route.deadLetters)).map(notesOf)).toMatchObject([
    { reason: 'ExpressionFailed', stage: 'sink/strict', message: expect.stringContaining('region') },
  ]);
});

test('records that are filtered out do not carry the checkpoint past one that waits for its sink', async () => {
  const route = new TestRoute({
    rules: [{ name: 'wanted', when: 'value.keep' }],
    sinks: [
      { name: 'table', from: ['wanted'], postgres: { uri: URI, table: 'kept' } },
      // Its deliveries show that the worker has committed since it met the later records.
      { name: 'witness', from: ['in'], kafka: { topic: '@-all' } },
    ],
  });
  const flags = giveUri(route, postgres().uri);
  await postgres().psql('CREATE TABLE kept (id int)');
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json({ id: 0, keep: true }));
  const worker = route.start(...flags);
  await worker.until('the first row', ({ sinks }) => sinks[0]!.delivered === 1);

  await postgres().shutDown('immediate');
  await kafka().produce(route.input, json({ id: 1, keep: true }, { id: 2, keep: false }));
  await worker.until('the hold', ({ sinks }) => sinks[0]!.state === 'Held');
  await kafka().produce(route.input, json({ id: 3, keep: false }));
  await worker.until('the later records', ({ sinks }) => sinks[1]!.delivered === 4);
  expect(await worker.stop()).toBe(0);
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 1 }]);

  await postgres().start();
  await route.drain(...flags);
  expect(await postgres().psql('SELECT id FROM kept ORDER BY id')).toBe('0\n1');
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 4 }]);
});
