// A table can fail with the very codes that a bad row gets. These checks tell the two apart.
import type pg from 'pg';
import { quoted } from '../refusal.ts';
import { SinkFault } from './faults.ts';
import { literal, type Session } from './session.ts';
import type { Table } from './table.ts';

/** The casts from bigint, which is what a sequence gives. A row's own numbers arrive as text. */
const NARROWING = new Set(['int84', 'int82']);

/** Whether the table gives the same error for no rows at all, as it does if a statement trigger refuses every write. */
export async function failsWithoutRows(session: Session, table: Table, error: unknown): Promise<boolean> {
  session.defer('SAVEPOINT alibi');
  const failure = await session.query(`INSERT INTO ${table.sqlName} SELECT WHERE false`).then(
    () => undefined,
    (other: unknown) => other as Error,
  );
  session.defer('ROLLBACK TO alibi; RELEASE alibi');
  return failure?.message === (error as Error).message;
}

/** Throws if the error comes from a sequence that has outgrown its column. */
export async function checkCounters(session: Session, table: Table, error: unknown): Promise<void> {
  if (!NARROWING.has((error as pg.DatabaseError).routine ?? '')) return;
  const [column] = await session.query<{ name: string }>(`
    SELECT a.attname AS name FROM pg_attribute a
    JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
    JOIN pg_depend uses ON (uses.classid, uses.objid) = ('pg_attrdef'::regclass, d.oid)
    JOIN pg_class s ON (uses.refclassid, uses.refobjid) = ('pg_class'::regclass, s.oid)
    JOIN pg_namespace n ON n.oid = s.relnamespace
    JOIN pg_sequences q ON (q.schemaname, q.sequencename) = (n.nspname, s.relname)
    WHERE a.attrelid = ${literal(table.sqlName)}::regclass AND a.attlen IN (2, 4)
      AND abs(q.last_value) >= 2 ^ (8 * a.attlen - 1)`);
  if (!column) return;
  throw new SinkFault(
    `the sequence of the column ${quoted(column.name)} of ${quoted(table.name)} has outgrown it; make the column bigint`,
  );
}
