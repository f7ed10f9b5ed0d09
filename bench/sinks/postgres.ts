import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startPostgres } from '../../test/bed/postgres.ts';
import { requireProgram, run } from '../../test/bed/shell.ts';
import type { Contender, Contest, Trial } from './contest.ts';
import { type Event, linesOf } from './events.ts';
import { runWorker } from './worker.ts';

const columns = 'id bigint, priority text, region text, ts bigint, amount numeric, data text';
const asLine = `format('{"id":%s,"priority":"%s","region":"%s","ts":%s,"amount":%s,"data":"%s"}', id, priority, region, ts, round(amount, 1), data)`;

const psql = (uri: string, command: string, cwd: string) =>
  run('psql', [uri, '--no-psqlrc', '--command', command], { cwd });

export const postgres: Contest = {
  description: 'appends to one table of six columns',
  count: 4_000_000,
  warmUp: 1 / 8,
  baselineName: 'psql \\copy',
  async start() {
    requireProgram('psql', 'Install it, for example with "apt-get install postgresql-client".');
    const server = await startPostgres({ settings: { fsync: 'on', max_wal_size: '4GB', autovacuum: 'off' } });
    return { sink: checked(server.uri, route), baseline: checked(server.uri, copy), stop: () => server.stop() };
  },
};

function checked(uri: string, fill: (uri: string, trial: Trial) => Promise<number>): Contender {
  return async (trial) => {
    const { folder, events } = trial;
    await psql(uri, `create table events (${columns}); checkpoint`, folder);
    const recordsPerSecond = await fill(uri, trial);
    await psql(uri, `\\copy (select ${asLine} from events) to 'stored'`, folder);
    await psql(uri, 'drop table events', folder);
    return { recordsPerSecond, faults: await events.faults(linesOf(join(folder, 'stored'))) };
  };
}

function route(uri: string, trial: Trial): Promise<number> {
  mkdirSync(join(trial.folder, 'database'));
  writeFileSync(join(trial.folder, 'database', 'uri'), uri);
  const block = { uri: { secretKeyRef: { name: 'database', key: 'uri' } }, table: 'events' };
  return runWorker(trial, { sinks: [{ name: 'table', postgres: block }] });
}

async function copy(uri: string, { events, folder }: Trial): Promise<number> {
  for await (const lines of linesOf(events.file)) appendFileSync(join(folder, 'rows'), lines.map(rowOf).join(''));
  await run('sync', ['--file-system', folder]);
  const start = performance.now();
  await psql(uri, "\\copy events from 'rows'", folder);
  return events.count / ((performance.now() - start) / 1000);
}

function rowOf(line: string): string {
  const { id, priority, region, ts, amount, data } = JSON.parse(line) as Event;
  return `${id}\t${priority}\t${region}\t${ts}\t${amount}\t${data}\n`;
}
