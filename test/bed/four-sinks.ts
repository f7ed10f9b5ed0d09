import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { KafkaClient } from './client.ts';
import { startPostgres } from './postgres.ts';
import { startSearch } from './search.ts';

const PAGE = 10_000;

export const idOf = (json: string | null) => (JSON.parse(json!) as { id: number }).id;

/** A sink of each kind on its real service, for records with an `id`. `folder` is theirs to use. */
export async function startFourSinks(kafka: KafkaClient, topic: string, folder: string) {
  const [postgres, search] = await Promise.all([startPostgres(), startSearch('elasticsearch')]);
  await postgres.psql('create table events (arrival bigserial, id bigint)');
  for (const name of ['database', 'volume']) mkdirSync(join(folder, name));
  writeFileSync(join(folder, 'database/uri'), postgres.uri);

  async function searchIds() {
    await search.request('POST', '/events/_refresh');
    const ids: number[] = [];
    for (let after: unknown; ;) {
      const query = { size: PAGE, _source: false, sort: ['id', '_doc'], search_after: after };
      const { hits } = await search.request<{ hits: { hits: { sort: number[] }[] } }>('POST', '/events/_search', query);
      for (const { sort } of hits.hits) ids.push(sort[0]!);
      if (hits.hits.length < PAGE) return ids;
      after = hits.hits.at(-1)!.sort;
    }
  }

  function fileIds() {
    const directory = join(folder, 'volume/events');
    const finished = readdirSync(directory).filter((name) => !name.startsWith('.'));
    return finished
      .toSorted()
      .flatMap((name) => readFileSync(join(directory, name), 'utf8').trimEnd().split('\n').map(idOf));
  }

  return {
    postgres,
    search,
    sinks: [
      { name: 'postgres', postgres: { uri: { secretKeyRef: { name: 'database', key: 'uri' } }, table: 'events' } },
      { name: 'kafka', kafka: { topic } },
      { name: 'elasticsearch', elasticsearch: { urls: [search.url], index: 'events' } },
      { name: 'files', files: { claimName: 'volume', path: 'events' } },
    ],
    flags: ['--secrets', folder, '--volumes', folder],
    /** The ids that each destination holds, in order of arrival where it keeps that. */
    read: async () => ({
      postgres: (await postgres.psql('select id from events order by arrival')).split('\n').map(Number),
      kafka: (await kafka.read(topic)).map(({ value }) => idOf(value)),
      elasticsearch: await searchIds(),
      files: fileIds(),
    }),
    stop: () => Promise.all([postgres.stop(), search.stop()]).then(() => {}),
  };
}
