// Reads sources and destinations with their own clients, none of which shares code with the product.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ReadRecord } from '../bed/client.ts';
import type { Arrival, Letter, Source } from './check.ts';
import type { Scene } from './faults/fault.ts';
import { idOf, PAIR_GAP } from './records.ts';

const PAGE = 10_000;

export async function readSources({ admin, names, traffic }: Scene): Promise<Source> {
  const written = new Map<number, { lane: string; offset: number; main: boolean }>();
  for (const topic of [names.main, names.compacted, names.brief]) {
    const lanes: string[] = [];
    await admin.scan(topic, (partition, offset, _, value) => {
      const id = idOf(value);
      if (written.has(id)) throw new Error(`The traffic wrote ${value} twice, so nothing can be judged.`);
      written.set(id, { lane: (lanes[partition] ??= `${topic}/${partition}`), offset, main: topic === names.main });
    });
  }
  return { written, perishable: traffic.perishable };
}

export async function readKafka({ admin, names }: Scene): Promise<Arrival[]> {
  const arrivals: Arrival[] = [];
  await admin.scan(names.out, (lane, _offset, _key, value) => arrivals.push({ id: idOf(value), lane }));
  return arrivals;
}

/** Each total less the one before it is the number of the record that was added. */
export async function readTotals({ admin, names }: Scene): Promise<Arrival[]> {
  const sums = new Map<string, number>();
  const arrivals: Arrival[] = [];
  await admin.scan(names.totals, (_partition, _offset, key, value) => {
    const { sum } = JSON.parse(value) as { sum: number };
    arrivals.push({ id: sum - (sums.get(key) ?? 0), lane: Number(key) });
    sums.set(key, sum);
  });
  return arrivals;
}

export async function readTable(scene: Scene): Promise<Arrival[]> {
  const rows = 'select arrival, id from events union all select arrival, id from dropped';
  return (await column(scene, `select id from (${rows}) rows order by arrival`)).map((id) => ({ id, lane: 0 }));
}

/** A pair goes by its left half. One with the wrong right half goes by no number. */
export async function readPairs(scene: Scene): Promise<Arrival[]> {
  return (await column(scene, `select case n when ${PAIR_GAP} then id else -1 end from pairs`)).map((id) => ({ id }));
}

async function column({ postgres, names }: Scene, query: string): Promise<number[]> {
  const text = await postgres.psql(query.replaceAll(/from (?=\w)/g, `from ${names.schema}.`));
  return text === '' ? [] : text.split('\n').map(Number);
}

export async function readIndex({ search, names }: Scene): Promise<Arrival[]> {
  await search.request('POST', `/${names.name}/_refresh`);
  const arrivals: Arrival[] = [];
  for (let after: unknown; ;) {
    const query = { size: PAGE, _source: false, stored_fields: '_none_', sort: ['id', '_doc'], search_after: after };
    const page = await search.request<{ hits: { hits: { sort: number[] }[] } }>(
      'POST',
      `/${names.name}/_search`,
      query,
    );
    for (const { sort } of page.hits.hits) arrivals.push({ id: sort[0]! });
    if (page.hits.hits.length < PAGE) return arrivals;
    after = page.hits.hits.at(-1)!.sort;
  }
}

export function readFiles({ volume, names }: Scene): Arrival[] {
  const directory = join(volume.outside, names.name);
  return (existsSync(directory) ? readdirSync(directory) : []).toSorted().flatMap((name) => {
    const lines = readFileSync(join(directory, name), 'utf8').split(/(?<=\n)/);
    return lines.map((line) => ({ id: line.endsWith('}\n') ? idOf(line) : -1, lane: 0 }));
  });
}

export async function readLetters({ admin, names }: Scene): Promise<Letter[]> {
  const note = ({ headers }: ReadRecord, name: string) => new Map(headers).get(`streamroute.${name}`)!;
  return (await admin.read(names.letters)).map((letter) => ({
    id: idOf(letter.value),
    kind: `${note(letter, 'stage').replace(/^source\/.*/, 'source')} ${note(letter, 'reason')}`,
    message: note(letter, 'message'),
  }));
}
