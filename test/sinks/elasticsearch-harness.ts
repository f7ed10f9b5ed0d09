import { afterAll, beforeAll, expect } from 'vitest';
import type { KafkaClient, NewRecord } from '../bed/client.ts';
import { type Search, type SearchProduct, startSearch } from '../bed/search.ts';
import { notesOf, TestRoute, type WorkerProcess } from '../worker/harness.ts';

export const MOST_CONTENT_BYTES = 64 * 1024;

/** A server for the tests of one file. It takes only small requests, and creates no index that ends in "-absent". */
export function useSearch(product: SearchProduct): () => Search {
  let search: Search;
  beforeAll(async () => {
    const settings = {
      'http.max_content_length': `${MOST_CONTENT_BYTES}b`,
      'action.auto_create_index': '-*-absent,+*',
    };
    search = await startSearch(product, { settings });
  }, 600_000);
  afterAll(() => search?.stop());
  return () => search;
}

interface Hit {
  _id: string;
  _version: number;
  _source: Record<string, unknown>;
}

/** An index's documents, in the order in which they were last written. */
export async function hitsIn(search: Search, index: string) {
  const path = `/${encodeURIComponent(index)}`;
  await search.request('POST', `${path}/_refresh`);
  const query = { size: 10_000, sort: ['_seq_no'], version: true };
  return (await search.request<{ hits: { hits: Hit[] } }>('POST', `${path}/_search`, query)).hits.hits;
}

export async function idsIn(search: Search, index: string) {
  return (await hitsIn(search, index)).map((hit) => hit._source.id as number);
}

/** A route into the index `@-out`, unless `block` names another, with these records waiting. */
export async function routeInto(kafka: KafkaClient, block: object, records: NewRecord[], spec: object = {}) {
  const route = new TestRoute({ sinks: [{ name: 'out', elasticsearch: { index: '@-out', ...block } }], ...spec });
  await kafka.createTopic(route.input);
  await kafka.produce(route.input, records);
  return route;
}

/** The dead letters are exactly these, as `offset reason`. Gives their messages in the same order. */
export async function expectLetters(kafka: KafkaClient, route: TestRoute, expected: string[]) {
  const read = async () =>
    (await kafka.read(route.deadLetters)).map(notesOf).toSorted((a, b) => Number(a.offset) - Number(b.offset));
  await expect.poll(async () => (await read()).map(({ offset, reason }) => `${offset} ${reason}`)).toEqual(expected);
  return (await read()).map(({ message }) => message);
}

export async function expectHeld(worker: WorkerProcess, message: RegExp) {
  await worker.until(
    `a hold for ${message}`,
    ({ sinks }) => sinks[0]!.state === 'Held' && message.test(sinks[0]!.message!),
  );
}
