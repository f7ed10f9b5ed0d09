import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { RawRecord } from '../../../src/formats/record.ts';
import type { Claim, Connecting, Writer } from '../../../src/sinks/contract.ts';
import type { Change } from '../../../src/sinks/postgres/rules.ts';
import { connectPostgres } from '../../../src/sinks/postgres/store.ts';
import { issue, newAuthority } from '../../bed/certificates.ts';
import { documentedSpec, putSecret } from '../../bed/manual.ts';
import { uniqueName } from '../../bed/wait.ts';
import { planOf } from '../../router/harness.ts';
import { json, useKafka } from '../../worker/harness.ts';
import { Scene, URI, usePostgres } from './harness.ts';

const authority = await newAuthority('shop');
const tls = await issue(authority, 'shop-rw', ['IP:127.0.0.1']);
const kafka = useKafka();
const postgres = usePostgres(() => ({ tls }));
const EPOCH = 1_900_000_000_000;
const fixture = readFileSync(new URL('fixtures/positions-1.sql', import.meta.url), 'utf8');

async function setUp(tables = 'CREATE TABLE t (id int)') {
  const schema = uniqueName('s');
  const sql = (text: string) => postgres().psql(`SET search_path = "${schema}"; ${text}`);
  await sql(`CREATE SCHEMA "${schema}"; ${tables}`);

  async function connect({ epoch = EPOCH, offset = 0, block = {}, uri = postgres().uri } = {}) {
    const plan = planOf({ sinks: [{ name: 'out', postgres: { uri: URI, schema, table: 't', ...block } }] });
    const claim: Claim = { topic: 'in', topicId: 'topic-id', partition: 0, epoch, offset };
    const environment = { read: ({ value = uri }) => Promise.resolve(value) } as Connecting['environment'];
    const { signal } = new AbortController();
    const store = await connectPostgres({
      plan,
      sink: plan.sinks[0]!,
      group: 'group',
      claims: [claim],
      environment,
      signal,
    } as never);
    onTestFinished(() => store.close!(true));
    const refused: string[] = [];

    async function write(next: number, ...rows: object[]) {
      await store.expect!(['t']);
      const writer = (await store.open('t', (_, { message }) => refused.push(message))) as Writer<Change>;
      const delivery = { record: new RawRecord(), source: new RawRecord(), path: 'in' };
      for (const row of rows)
        writer.write({ delivery, extra: { deletes: false, json: JSON.stringify(row) }, partition: claim, offset });
      await writer.flush();
      await store.commit!(new Map([[claim, { offset: next, letters: [] }]]));
    }
    return { progress: store.progress!.get(claim), write, refused, close: () => store.close!(false) };
  }
  return { schema, sql, connect };
}

test('of two owners that read the same position, only the first to commit writes', async () => {
  const { sql, connect } = await setUp();
  const [stale, heir] = await Promise.all([connect(), connect()]);
  await heir.write(1, { id: 1 });
  await expect(stale.write(1, { id: 1 })).rejects.toThrow('another worker has moved');
  await stale.close();
  await heir.write(2, { id: 2 });
  expect(await sql('TABLE t')).toBe('1\n2');
});

test('a newer epoch starts afresh, and an older one can neither commit nor connect', async () => {
  const { sql, connect } = await setUp();
  const older = await connect();
  await older.write(5, { id: 1 });
  expect((await connect({ epoch: EPOCH + 1, offset: 5 })).progress).toEqual({ offset: 5, letters: [] });
  await expect(older.write(6, { id: 2 })).rejects.toThrow('another worker has moved');
  await older.close();
  await expect(connect()).rejects.toThrow('newer than this worker');
  expect((await connect({ epoch: EPOCH + 2, offset: 1 })).progress).toEqual({ offset: 1, letters: [] });
  expect(await sql('TABLE t')).toBe('1');
});

test('a position of version 1 opens whole, and one of a later version is left alone', async () => {
  const { sql, connect } = await setUp(fixture);
  const letters = [{ offset: 40, path: 'in/lines[2]', reason: 'Rejected', message: 'café \0' }];
  expect((await connect()).progress).toEqual({ offset: 42, letters });
  await sql('UPDATE streamroute_positions SET version = 2');
  await expect(connect({ epoch: EPOCH + 1 })).rejects.toThrow('from a newer release');
  expect(await sql('SELECT next_offset FROM streamroute_positions')).toBe('42');
});

test("with ca, the connection is encrypted, and only that authority's certificate for that host will do", async () => {
  const { sql, connect } = await setUp(`
    CREATE FUNCTION encrypted() RETURNS bool LANGUAGE sql AS 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
    CREATE TABLE t (id int, ssl bool DEFAULT encrypted())`);
  const block = { ca: { value: authority.cert } };
  await (await connect({ block })).write(1, { id: 1 });
  expect(await sql('TABLE t')).toBe('1|t');
  await expect(connect({ block: { ca: { value: (await newAuthority('shop')).cert } } })).rejects.toThrow(
    /certificate.*postgres\.ca/,
  );
  await expect(connect({ block, uri: postgres().uri.replace('127.0.0.1', 'localhost') })).rejects.toThrow(
    'does not match',
  );
  await expect(connect({ uri: `${postgres().uri}?sslmode=verify-full` })).rejects.toThrow('certificate');
});

test("CloudNativePG's Secrets work as they are, and a rotated password is picked up", async () => {
  const scene = new Scene(kafka(), postgres());
  const { name: user, folder } = scene.route;
  const { uri, ca } = documentedSpec('to-postgres').sinks[0].postgres;
  await scene.setUp(
    `CREATE TABLE t (id int); CREATE ROLE "${user}" LOGIN;
     GRANT ALL ON SCHEMA "${user}" TO "${user}"; GRANT INSERT ON t TO "${user}"`,
    { uri, ca },
  );
  putSecret(folder, 'shop-ca', { 'ca.crt': authority.cert, 'ca.key': authority.key });
  const worker = scene.start();
  for (const [id, password] of ['first-s3cret', 'second-s3cret'].entries()) {
    const [host, port, dbname] = ['127.0.0.1', `${postgres().port}`, 'postgres'];
    const whole = `postgresql://${user}:${password}@${host}:${port}/${dbname}`;
    putSecret(folder, 'shop-app', { username: user, user, password, host, port, dbname, uri: whole });
    await scene.sql(`ALTER ROLE "${user}" PASSWORD '${password}';
      SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '${user}'`);
    await scene.send(...json({ id }));
    await expect.poll(() => scene.rows('TABLE t')).toHaveLength(id + 1);
  }
  expect(await scene.rows('TABLE t')).toEqual(['0', '1']);
  expect(worker.stderr).not.toContain('s3cret');
});

test('under row-level security, with no right to create, a row that the policy forbids is refused alone', async () => {
  const { schema, sql, connect } = await setUp(`${fixture}; CREATE TABLE t (id int);
    ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY small ON t WITH CHECK (id < 10)`);
  await sql(`CREATE ROLE "${schema}" LOGIN PASSWORD 'x'; GRANT USAGE ON SCHEMA "${schema}" TO "${schema}";
    GRANT INSERT ON t TO "${schema}"; GRANT SELECT, INSERT, UPDATE ON streamroute_positions TO "${schema}"`);
  const sink = await connect({ uri: `postgres://${schema}:x@127.0.0.1:${postgres().port}/postgres` });
  await sink.write(45, { id: 1 }, { id: 11 }, { id: 2 });
  expect(await sql('TABLE t')).toBe('1\n2');
  expect(sink.refused).toEqual([expect.stringContaining('row-level security')]);
});

test("a sequence that has run out is not the rows' fault", async () => {
  const { connect } = await setUp('CREATE TABLE t (id int, n int GENERATED ALWAYS AS IDENTITY (MAXVALUE 2))');
  await expect((await connect()).write(3, { id: 1 }, { id: 2 }, { id: 3 })).rejects.toThrow('2200H');
});
