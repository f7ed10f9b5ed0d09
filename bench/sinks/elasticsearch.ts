import { type Search, startSearch } from '../../test/bed/search.ts';
import { type Progress, steadyRate } from '../figures.ts';
import type { Contender, Contest, Trial } from './contest.ts';
import { type Event, lineOf, linesOf } from './events.ts';
import { runWorker } from './worker.ts';

const documentsPerBulk = 5000;
const bulksAtOnce = 2;

const types = { id: 'long', priority: 'keyword', region: 'keyword', ts: 'date', amount: 'double', data: 'keyword' };
const index = {
  settings: { number_of_shards: 1, number_of_replicas: 0 },
  mappings: { properties: Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }])) },
};

interface Page {
  _scroll_id: string;
  hits: { hits: { _source: Event }[] };
}

export const elasticsearch: Contest = {
  description: 'documents with ids, to one index of one shard',
  // Enough for about ten measured seconds.
  count: 750_000,
  // The server's JIT needs this much.
  warmUp: 1 / 4,
  baselineName: 'ready-made bulks',
  async start() {
    const server = await startSearch('elasticsearch', { jvmFlags: ['-Xms1g', '-Xmx1g'] });
    return { sink: checked(server, route), baseline: checked(server, post), stop: () => server.stop() };
  },
};

function checked(server: Search, fill: (server: Search, trial: Trial) => Promise<number>): Contender {
  return async (trial) => {
    await server.request('PUT', '/events', index);
    const recordsPerSecond = await fill(server, trial);
    await server.request('POST', '/events/_refresh');
    const faults = await trial.events.faults(documents(server));
    await server.request('DELETE', '/events');
    return { recordsPerSecond, faults };
  };
}

function route({ url }: Search, trial: Trial): Promise<number> {
  return runWorker(trial, { sinks: [{ name: 'index', elasticsearch: { urls: [url], index: 'events' } }] });
}

async function post(server: Search, { events }: Trial): Promise<number> {
  const items: string[] = [];
  for await (const lines of linesOf(events.file)) {
    for (const line of lines)
      items.push(`{"index":{"_id":"event-${String(items.length).padStart(10, '0')}"}}\n${line}\n`);
  }
  const bulks: { body: string; size: number }[] = [];
  while (items.length > 0) {
    const some = items.splice(0, documentsPerBulk);
    bulks.push({ body: some.join(''), size: some.length });
  }

  const start = performance.now();
  const samples: Progress[] = [{ seconds: 0, records: 0 }];
  const postAll = async () => {
    for (let bulk = bulks.shift(); bulk; bulk = bulks.shift()) {
      // A refused item shows as missing in the check.
      await server.request('POST', '/events/_bulk?filter_path=errors', bulk.body);
      samples.push({ seconds: (performance.now() - start) / 1000, records: samples.at(-1)!.records + bulk.size });
    }
  };
  await Promise.all(Array.from({ length: bulksAtOnce }, postAll));
  return steadyRate(samples, events.count);
}

async function* documents(server: Search): AsyncGenerator<string[]> {
  let page = await server.request<Page>('POST', '/events/_search?scroll=1m', { size: 10_000, sort: ['_doc'] });
  while (page.hits.hits.length > 0) {
    yield page.hits.hits.map((hit) => lineOf(hit['_source']));
    page = await server.request<Page>('POST', '/_search/scroll', { scroll: '1m', scroll_id: page['_scroll_id'] });
  }
}
