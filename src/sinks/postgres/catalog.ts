import type { PostgresSinkSpec } from '../../api/sinks/postgres.ts';
import type { SinkPlan } from '../../router/index.ts';
import { isNamedByRoute } from '../fixed.ts';
import { quoted, Refusal } from '../refusal.ts';
import { SinkFault } from './faults.ts';
import { createUnlessTaken, identifier, literal, type Session, SETTINGS } from './session.ts';
import type { Column, Table } from './table.ts';

interface Relation {
  readonly name: string;
  readonly fingerprint: string;
  readonly isTable: boolean;
  readonly secured: boolean;
  readonly parents: string[];
  readonly columns: Column[] | null;
}

export interface Server {
  readonly version: number;
  readonly encoding: string;
}

const WRITABLE = `a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''`;

/** Any change to a column writes a new version of its catalogue row. */
const FINGERPRINT = `concat_ws(' ', c.oid, c.relrowsecurity,
  (SELECT string_agg(a.xmin::text, ' ' ORDER BY a.attnum) FROM pg_attribute a WHERE ${WRITABLE}))`;

const PARENTS = `ARRAY(SELECT parent.relname::text FROM pg_constraint k JOIN pg_class parent ON parent.oid = k.confrelid
  WHERE k.conrelid = c.oid AND parent.oid <> c.oid)`;

/** Follows each column's type through domains and arrays to the type that reads its text. */
const COLUMNS = `(
  SELECT json_agg(json_build_object(
    'name', a.attname, 'kind', base.kind, 'isArray', base.in_array,
    'hasDefault', a.atthasdef OR a.attidentity <> '' OR own.typdefault IS NOT NULL,
    'counter', CASE WHEN a.attidentity = 'a' THEN 'always'
      WHEN a.attidentity = 'd' OR pg_get_expr(d.adbin, d.adrelid) LIKE 'nextval(%' THEN 'by default' END
  ) ORDER BY a.attnum)
  FROM pg_attribute a
  JOIN pg_type own ON own.oid = a.atttypid
  LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
  CROSS JOIN LATERAL (
    WITH RECURSIVE chain (type, in_array, depth) AS (
      SELECT a.atttypid, false, 0
      UNION ALL
      SELECT CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END, in_array OR t.typtype <> 'd', depth + 1
      FROM chain JOIN pg_type t ON t.oid = chain.type
      WHERE t.typtype = 'd' OR t.typinput = 'array_in'::regproc)
    SELECT in_array, CASE
      WHEN type = ANY ('{int2,int4,int8}'::regtype[]) THEN 'integer'
      WHEN type = ANY ('{json,jsonb}'::regtype[]) THEN 'json'
      WHEN type = ANY ('{date,time,timetz,timestamp,timestamptz}'::regtype[]) THEN 'time'
      WHEN type = 'bytea'::regtype THEN 'bytes'
      ELSE 'other' END AS kind
    FROM chain ORDER BY depth DESC LIMIT 1) base
  WHERE ${WRITABLE})`;

/** Finds the tables that records name, and creates those that `like` allows. */
export class Catalog {
  /** With a fixed table, whatever is wrong with the table holds the sink. */
  readonly isFixed: boolean;
  readonly #session: Session;
  readonly #spec: PostgresSinkSpec;
  readonly #server: Server;

  constructor(session: Session, sink: SinkPlan, server: Server) {
    this.isFixed = isNamedByRoute(sink);
    this.#session = session;
    this.#spec = sink.spec.postgres!;
    this.#server = server;
  }

  async find(names: readonly string[]): Promise<Map<string, Table | Refusal>> {
    const { like } = this.#spec;
    const storable = names.filter((name) => this.#isStorable(name));
    let relations = await this.#describe(storable);
    const missing = storable.filter((name) => !relations.has(name));
    if (like !== undefined && missing.length > 0) {
      for (const name of missing) await this.#create(name, like);
      relations = await this.#describe(storable);
    }
    return new Map(
      names.map((name) => {
        const found = this.#tableOf(name, relations.get(name));
        if (found instanceof Refusal && this.isFixed) throw new SinkFault(found.message);
        return [name, found];
      }),
    );
  }

  /** Those that have been altered, replaced or dropped since they were found. */
  async stale(tables: readonly Table[]): Promise<Table[]> {
    if (tables.length === 0) return [];
    const rows = await this.#session.query<Pick<Relation, 'name' | 'fingerprint'>>(
      `SELECT c.relname AS name, ${FINGERPRINT} AS fingerprint ${this.#from(tables.map(({ name }) => name))}`,
    );
    const current = new Map(rows.map(({ name, fingerprint }) => [name, fingerprint]));
    return tables.filter(({ name, fingerprint }) => current.get(name) !== fingerprint);
  }

  async #describe(names: readonly string[]): Promise<Map<string, Relation>> {
    const rows = await this.#session.query<Relation>(`${SETTINGS};
      SELECT c.relname AS name, ${FINGERPRINT} AS fingerprint, c.relkind IN ('r', 'p') AS "isTable",
        row_security_active(c.oid) AS secured, ${PARENTS} AS parents, ${COLUMNS} AS columns
      ${this.#from(names)}`);
    return new Map(rows.map((row) => [row.name, row]));
  }

  #from(names: readonly string[]): string {
    return `FROM pg_class c WHERE c.relname = ANY (ARRAY[${names.map(literal).join(', ')}]::name[])
      AND c.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = ${literal(this.#spec.schema)})`;
  }

  async #create(name: string, like: string): Promise<void> {
    const definition = `${this.#sqlName(name)} (LIKE ${this.#sqlName(like)} INCLUDING ALL)`;
    await this.#session.query(`${SETTINGS}; ${createUnlessTaken(definition)}`);
  }

  #sqlName(name: string): string {
    return `${identifier(this.#spec.schema)}.${identifier(name)}`;
  }

  /** A name that the database's encoding lacks would fail the look-up of all the others. */
  #isStorable(name: string): boolean {
    return this.#server.encoding === 'UTF8' || Buffer.byteLength(name) === name.length;
  }

  #tableOf(name: string, relation: Relation | undefined): Table | Refusal {
    const { schema, like, columns: named, key = [] } = this.#spec;
    const unfit = (problem: string): Refusal => new Refusal('InvalidDestination', `${quoted(name)} ${problem}`);
    if (!this.#isStorable(name)) return unfit('is not ASCII, and the database is not in UTF-8; choose another name');
    if (!relation && like === undefined) {
      const message = `the schema ${quoted(schema)} has no table ${quoted(name)}; create it, or give like`;
      return new Refusal('UnknownDestination', message);
    }
    if (!relation?.isTable) return unfit('is the name of something other than a table; choose another name');

    const columns = (relation.columns ?? []).filter((column) => !named || Object.hasOwn(named, column.name));
    const names = columns.map((column) => column.name);
    const lacking = [...key, ...Object.keys(named ?? {})].find((wanted) => !names.includes(wanted));
    if (lacking !== undefined)
      return unfit(`has no column ${quoted(lacking)} that can be written; add it to the table`);
    return {
      name,
      sqlName: this.#sqlName(name),
      columns,
      key: key.map((part) => names.indexOf(part)),
      parents: relation.parents,
      takesCopy: !relation.secured,
      copiesDefaults: this.#server.version >= 160_000,
      fingerprint: relation.fingerprint,
    };
  }
}
