import { expect, test } from 'vitest';
import type { KafkaClient } from '../bed/client.ts';
import type { Search } from '../bed/search.ts';
import { json } from '../worker/harness.ts';
import { range } from '../worker/traffic.ts';
import { expectHeld, expectLetters, hitsIn, idsIn, MOST_CONTENT_BYTES, routeInto } from './elasticsearch-harness.ts';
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
}
