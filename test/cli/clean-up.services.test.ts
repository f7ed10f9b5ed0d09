import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { giveUri, URI, usePostgres } from '../sinks/postgres/harness.ts';
import { json, TestRoute, useKafka, values } from '../worker/harness.ts';
import { streamroute } from './command.ts';

const kafka = useKafka();
const postgres = usePostgres();
const copy = { name: 'copy', kafka: { topic: '@-out' } };

const cleanUp = (route: TestRoute, ...flags: string[]) => streamroute(['clean-up', route.file, ...flags]);
const topicsOf = async (route: TestRoute) =>
  (await kafka().listTopics()).filter((topic) => topic.startsWith(route.group)).map((t) => t.slice(route.group.length));

test('it removes the group and the internal topics, and nothing else', async () => {
  const route = new TestRoute({ sinks: [copy] });
  await Promise.all([route.input, `${route.group}.mine`].map((topic) => kafka().createTopic(topic)));
  await kafka().produce(route.input, [...json(1), { value: '{oops' }]);
  await route.drain();
  expect((await streamroute(['redrive', route.file])).status).toBe(0);
  const names = [`group ${route.group}`, `topic ${route.group}.checkpoints`, `topic ${route.group}.redrive`];
  const lines = (ending: string) => names.map((name) => `${name}${ending}\n`).join('');

  expect(await cleanUp(route, '--dry-run')).toMatchObject({ status: 0, stdout: lines('') });
  expect(await topicsOf(route)).toEqual(['.checkpoints', '.dead-letters', '.mine', '.redrive']);

  expect(await cleanUp(route)).toMatchObject({ status: 0, stdout: lines(' removed') });
  await expect.poll(() => topicsOf(route)).toEqual(['.dead-letters', '.mine']);
  expect((await kafka().describeGroup(route.group)).state).toBe('Dead');
  expect(await kafka().groupOffsets(route.group)).toEqual([]);
  expect(values(await kafka().read(route.deadLetters))).toEqual(['{oops']);
  expect(values(await kafka().read(route.topic('out')))).toEqual(['1']);

  expect(await cleanUp(route)).toMatchObject({ status: 0, stdout: lines(' absent') });
});

test('it leaves a group that has members alone, and waits for a dead one to be expelled', async () => {
  const route = new TestRoute({ sinks: [copy] });
  await kafka().createTopic(route.input);
  const worker = route.start('--session-timeout', '3s');
  await worker.running();

  const refused = await cleanUp(route, '--wait', '1ms');
  expect(refused).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('has members') });
  expect(await topicsOf(route)).toEqual(['.checkpoints']);

  await worker.stop('SIGKILL');
  expect((await cleanUp(route)).status).toBe(0);
  await expect.poll(() => topicsOf(route)).toEqual([]);
});

test('a route made again starts afresh, in spite of old position rows and manifests', async () => {
  const table = { name: 'table', postgres: { uri: URI, table: 'events' } };
  const route = new TestRoute({ sinks: [table, { name: 'files', files: { claimName: 'volume', path: 'events' } }] });
  const flags = [...giveUri(route, postgres().uri), '--volumes', route.folder];
  mkdirSync(join(route.folder, 'volume'));
  await Promise.all([kafka().createTopic(route.input), postgres().psql('create table events (id int)')]);
  await kafka().produce(route.input, json({ id: 1 }));
  await route.drain(...flags);

  expect((await cleanUp(route)).status).toBe(0);
  await kafka().produce(route.input, json({ id: 2 }));
  await route.drain(...flags);

  expect(await postgres().psql('select id from events order by id')).toBe('1\n1\n2');
  const folder = join(route.folder, 'volume/events');
  const files = readdirSync(folder).filter((name) => !name.startsWith('.'));
  const contents = files.toSorted().map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(contents).toEqual(['{"id":1}\n', '{"id":1}\n{"id":2}\n']);
});
