import type { WorkerStatus } from '../../src/api/worker-status.ts';
import { say, step } from '../../test/bed/shell.ts';
import { table, whole } from '../report.ts';
import { idsFrom, numbered, type Rig } from '../rig.ts';
import { withWorker } from '../worker.ts';

/** One `--buffer`: how much garbage waits for the collector differs from run to run. */
const ALLOWANCE_MIB = 32;
const RECORDS_PER_LOAD = 20_000;

/** What the database does. A slow one fills the worker's buffers, and one that is down leaves its sink far behind. */
const CASES = ['up', 'slow', 'down'] as const;
type Case = (typeof CASES)[number];

const DAWDLE = `create function dawdle() returns trigger language plpgsql as
  $$ begin perform pg_sleep((select count(*) from added) / 50000.0); return null; end $$`;
const SLOW_DOWN = `create trigger dawdle after insert on events referencing new table as added
  for each statement execute function dawdle()`;

/** Fresh workers route a backlog, and one a tenth as large. Gives the cases in which the larger took more memory. */
export async function backlog(rig: Rig, count: number): Promise<string[]> {
  const counts = [Math.ceil(count / 10), count];
  await rig.four.search.shutDown();
  await rig.four.postgres.psql(DAWDLE);
  await rig.kafka.createTopic('out', { partitions: 6 });
  for (const each of counts) await step(`Loading ${whole(each)} records`, () => load(rig, each));

  const rows: string[][] = [];
  const faults: string[] = [];
  for (const name of CASES) {
    const [small, large] = [await peakOf(rig, name, counts[0]!), await peakOf(rig, name, count)];
    rows.push([name, whole(small), whole(large)]);
    if (large - small > ALLOWANCE_MIB) faults.push(`peak RSS with PostgreSQL ${name}`);
  }
  console.log(table(['PostgreSQL', ...counts.map((each) => `Peak RSS for ${whole(each)}, MiB`)], rows));
  return faults;
}

async function load({ kafka }: Rig, count: number): Promise<void> {
  await kafka.createTopic(`in-${count}`, { partitions: 6 });
  for (let first = 0; first < count; first += RECORDS_PER_LOAD) {
    const records = idsFrom(first, Math.min(RECORDS_PER_LOAD, count - first)).map((id) => numbered(id));
    await kafka.produce(`in-${count}`, records, { config: { 'batch.size': 2 ** 18 } });
  }
}

async function peakOf({ four: { postgres, sinks }, route }: Rig, name: Case, count: number): Promise<number> {
  await postgres.psql('truncate events; drop trigger if exists dawdle on events');
  if (name === 'slow') await postgres.psql(SLOW_DOWN);
  if (name === 'down') await postgres.shutDown();
  const args = route(`${name}-${count}`, `in-${count}`, { sinks: sinks.slice(0, 2) });
  const isDone = (sink: number) => (status: WorkerStatus) => status.sinks[sink]!.delivered >= count;

  const { peakMiB } = await withWorker(args, async (worker) => {
    await worker.until('write the backlog to Kafka', isDone(1));
    if (name === 'down') await postgres.start();
    await worker.until('write the backlog to PostgreSQL', isDone(0));
    return worker.memory();
  });
  const rows = await postgres.psql('select count(*), count(distinct id) from events');
  if (rows !== `${count}|${count}`) throw new Error(`Of ${count} records, the rows and distinct ids are ${rows}.`);
  say(`${whole(count)} records with PostgreSQL ${name}: ${whole(peakMiB)} MiB`);
  return peakMiB;
}
