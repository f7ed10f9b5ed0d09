import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../bed/ports.ts';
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

test('it removes the topics of stateful rules before their list, even when the file has lost the rules', async () => {
  const rules = [
    { name: 'once', dedupe: { by: 'value', within: '1h' } },
    { name: 'count', from: ['once'], aggregate: { fields: { n: 'count()' } } },
  ];
  const route = new TestRoute({ rules, sinks: [{ ...copy, from: ['count'] }] });
  const lookalike = '.once.00000000.state';
  await Promise.all([route.input, route.group + lookalike].map((topic) => kafka().createTopic(topic)));
  await kafka().produce(route.input, json(1));
  await route.drain();
  const before = await topicsOf(route);
  const ofRules = before.filter((topic) => /\.(input|state|results)$/.test(topic) && topic !== lookalike);
  expect(ofRules).toHaveLength(6);
  route.edit({ sinks: [copy] });

  const { stdout } = await cleanUp(route, '--dry-run');
  const named = [...stdout.matchAll(/^topic (.*)$/gm)].map(([, topic]) => topic!.slice(route.group.length));
  expect([...named.slice(0, 6).toSorted(), ...named.slice(6)]).toEqual([...ofRules, '.checkpoints', '.redrive']);
  expect(await topicsOf(route)).toEqual(before);

  const removal = await cleanUp(route);
  expect([removal.status, removal.stdout.replaceAll(/ (removed|absent)$/gm, '')]).toEqual([0, stdout]);
  await expect.poll(() => topicsOf(route)).toEqual([lookalike]);
});

test('a dry run creates nothing, and without Kafka says what it cannot list', async () => {
  const route = new TestRoute({ sinks: [copy] });
  const connected = await cleanUp(route, '--dry-run');
  expect([connected.stderr, await topicsOf(route)]).toEqual(['', []]);
  expect(await cleanUp(route, '--dry-run', '--brokers', `127.0.0.1:${await freePort()}`)).toMatchObject({
    status: 0,
    stdout: connected.stdout,
    stderr: expect.stringMatching(/^Any topics of stateful rules are left out.*127\.0\.0\.1/),
  });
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
