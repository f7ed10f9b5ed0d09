import { expect, test } from 'vitest';
import type { KafkaClient } from '../bed/client.ts';
import type { Search } from '../bed/search.ts';
import { uniqueName } from '../bed/wait.ts';
import { json } from '../worker/harness.ts';
import { range } from '../worker/traffic.ts';
import {
  connectTo,
  expectHeld,
  expectLetters,
  hitsIn,
  idsIn,
  MOST_CONTENT_BYTES,
  routeInto,
} from './elasticsearch-harness.ts';
import { SearchProxy } from './elasticsearch-proxy.ts';

/** The tests that depend on how a server words its answers, and so run on both. */
export function testServerAnswers(kafka: () => KafkaClient, search: () => Search) {
  test('a mapping conflict, an illegal name, a missing index and a 413 each cost only their own record', async () => {
    const filler = range(5, 105).map((id) => ({ to: 'a', id, text: 'x'.repeat(1500) }));
    const records = json(
      { to: 'a', id: 0, user: { name: 'ann' } },
      { to: 'a', id: 1, user: 'bob' },
      { to: 'Capitals', id: 2 },
      { to: 'absent', id: 3 },
      { to: 'a', id: 4, text: 'x'.repeat(MOST_CONTENT_BYTES) },
      ...filler,
    );
    const route = await routeInto(kafka(), { urls: [search().url], index: '@-{value.to}' }, records);
    await route.drain();
    expect(await idsIn(search(), route.topic('a'))).toEqual([0, ...range(5, 105)]);
    const reasons = ['1 Rejected', '2 InvalidDestination', '3 UnknownDestination', '4 TooLarge'];
    const [conflict] = await expectLetters(kafka(), route, reasons);
    expect(conflict).toMatch(/400 \w+_parsing_exception.*\[user\]/);
  });

  test('an item that fails the whole request is isolated', async () => {
    const proxy = await SearchProxy.start(search().url);
    // The sink lets no such item through, so the proxy spoils two by making their ids too long.
    proxy.onBulk = (items, forward) =>
      forward(
        items.map((item) =>
          item.document!.bad ? { ...item, lines: item.lines.replace(item.id, 'x'.repeat(513)) } : item,
        ),
      );
    const documents = range(0, 64).map((id) => ({ id, bad: id === 9 || id === 63 }));
    const route = await routeInto(kafka(), { urls: [proxy.url] }, json(...documents));
    await route.drain();
    expect(await idsIn(search(), route.topic('out'))).toEqual(range(0, 63).filter((id) => id !== 9));
    const [message] = await expectLetters(kafka(), route, ['9 Rejected', '63 Rejected']);
    expect(message).toContain('action_request_validation_exception');
    expect(proxy.bulks.length).toBeLessThan(32);
  });

  test('a data stream takes a repeat as written, and refuses a document with no timestamp', async () => {
    const proxy = await SearchProxy.start(search().url);
    proxy.onBulk = async (items, forward) => {
      const answer = await forward(items);
      if (proxy.bulks.length === 1) throw new Error('the reply is lost');
      return answer;
    };
    const records = json(
      ...range(0, 4).map((id) => (id === 2 ? { id } : { id, '@timestamp': '2026-01-31T00:00:00Z' })),
    );
    const route = await routeInto(kafka(), { urls: [proxy.url], dataStream: true }, records);
    const stream = route.topic('out');
    await search().request('PUT', `/_index_template/${stream}`, { index_patterns: [stream], data_stream: {} });
    await route.drain();
    expect(proxy.bulks[1]).toEqual(proxy.bulks[0]);
    expect(await idsIn(search(), stream)).toEqual([0, 1, 3]);
    await expectLetters(kafka(), route, ['2 Rejected']);

    route.edit({ sinks: [{ name: 'out', elasticsearch: { urls: [search().url], index: '@-out' } }] });
    await kafka().produce(route.input, records.slice(0, 1));
    await expectHeld(route.start(), /is a data stream; set dataStream: true/);
  });

  test('a fixed index that is missing, closed or blocked holds the sink, as does the limit of shards', async () => {
    const route = await routeInto(kafka(), { urls: [search().url], index: '@-absent' }, json({ id: 0 }));
    const index = route.topic('absent');
    const worker = route.start();
    await expectHeld(worker, /does not exist and may not be created/);
    const lift = (block: string) => search().request('PUT', `/${index}/_settings`, { [`index.blocks.${block}`]: null });
    await search().request('PUT', `/${index}`, { settings: { blocks: { read_only_allow_delete: true, write: true } } });
    await expectHeld(worker, /cluster_block_exception.*flood-stage.*Lift the block/);
    await lift('read_only_allow_delete');
    await search().request('POST', `/${index}/_close`);
    await lift('write');
    await expectHeld(worker, /it is closed; open it/);
    await search().request('POST', `/${index}/_open`);

    const limitShards = (most: number | null) =>
      search().request('PUT', '/_cluster/settings', { persistent: { 'cluster.max_shards_per_node': most } });
    const other = await routeInto(kafka(), { urls: [search().url], index: '@-{value.to}' }, json({ to: 'new', id: 1 }));
    await limitShards(1);
    const otherWorker = other.start('--until-idle');
    await expectHeld(otherWorker, /limit of shards/).finally(() => limitShards(null));
    expect(await otherWorker.exit).toBe(0);
    await worker.until('the record', ({ sinks }) => sinks[0]!.delivered === 1);
    expect(await hitsIn(search(), `${index},${other.topic('new')}`)).toHaveLength(2);
    await expectLetters(kafka(), route, []);
  });

  const clashing = (a: object) => ({ mappings: { properties: { a } } });
  test.each([
    ['requires routing', [{ mappings: { _routing: { required: true } } }], /requires routing/],
    ['names a missing pipeline', [{ settings: { default_pipeline: 'none' } }], /pipeline does not exist/],
    ['sorts by a missing field', [{ settings: { 'sort.field': 'none' } }], /whatever the document: unknown index sort/],
    [
      'clashes with another',
      [clashing({ type: 'long' }), clashing({ properties: { b: { type: 'long' } } })],
      /whatever the document: Failed to parse mapping/,
    ],
  ])('no record is blamed for a template that %s', async (_, templates, message) => {
    const index = uniqueName('t');
    for (const [order, template] of templates.entries()) {
      await search().request('PUT', `/_template/${index}-${order}`, { index_patterns: [index], order, ...template });
    }
    const { write, refused } = await connectTo(search().url);
    await expect(write(index, '{"id":0}', '{"id":1}')).rejects.toThrow(message);
    expect(refused).toEqual([]);
  });

  test('no record is blamed for an alias with no write index, or an index that takes no ids', async () => {
    const [index, alias] = [uniqueName('i'), uniqueName('a')];
    const [node] = await search().request<{ version: string }[]>('GET', '/_cat/nodes?h=version&format=json');
    const series = {
      settings: { mode: 'time_series', routing_path: ['a'] },
      ...clashing({ type: 'keyword', time_series_dimension: true }),
    };
    const kind = node!.version.startsWith('2.') ? { settings: { 'append_only.enabled': true } } : series;
    await search().request('PUT', `/${index}`, { ...kind, aliases: { [alias]: { is_write_index: false } } });
    const { write, refused } = await connectTo(search().url);
    await expect(write(alias, '{"id":0}', null)).rejects.toThrow('has no write index');
    await expect(write(index, '{"@timestamp":"2026-01-31T00:00:00Z","a":"x"}')).rejects.toThrow('writes with an id');
    expect(refused).toEqual([]);
  });

  test('no record is blamed for a 400 that every request gets', async () => {
    const proxy = await SearchProxy.start(search().url);
    proxy.onBulk = (items, forward) =>
      forward(items.map((item) => ({ ...item, lines: item.lines.replace('"_id"', '"unknown":1,"_id"') })));
    const { write, refused } = await connectTo(proxy.url);
    await expect(write(uniqueName('i'), '{}', '{}', '{}')).rejects.toThrow(/whatever the document.*unknown parameter/);
    expect(refused).toEqual([]);
  });

  test.each([false, true])('a bad document of any kind costs only itself (with a pipeline: %s)', async (piped) => {
    const index = uniqueName('i');
    await search().request('PUT', `/_ingest/pipeline/${index}`, { processors: [] });
    const settings = { 'mapping.total_fields.limit': 10, ...(piped && { default_pipeline: index }) };
    await search().request('PUT', `/${index}`, { settings, ...clashing({ type: 'keyword' }) });
    const bad = [
      JSON.stringify({ a: 'x'.repeat(33_000) }),
      JSON.stringify(Object.fromEntries(range(0, 20).map((at) => [`field${at}`, 1]))),
      '{"mixed":[1,"text"]}',
      '{"a":1,"a":2}',
      '{"":1}',
      `{"a":${'['.repeat(1500)}${']'.repeat(1500)}}`,
    ];
    const { write, refused } = await connectTo(search().url);
    await write(index, ...bad, '{"id":6}');
    expect(refused.toSorted()).toEqual(bad.map((__, at) => `${at} Rejected`));
    expect(await idsIn(search(), index)).toEqual([6]);
  });

  test('an index that is deleted while it is written is made again, and no record is blamed', async () => {
    const index = uniqueName('i');
    // A write waits for copies that the one node cannot have, so the deletion finds it under way.
    await search().request('PUT', `/${index}`, { settings: { number_of_replicas: 1 } });
    await search().request('PUT', `/${index}/_settings`, { 'index.write.wait_for_active_shards': 2 });
    const { write, refused } = await connectTo(search().url);
    const writing = write(index, '{"id":0}');
    await expect.poll(async () => JSON.stringify(await search().request('GET', '/_tasks'))).toContain('write/bulk[s]');
    await search().request('DELETE', `/${index}`);
    await writing;
    expect(refused).toEqual([]);
    expect(await idsIn(search(), index)).toEqual([0]);
  });
}
