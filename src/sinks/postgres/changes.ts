import type { Entry } from '../contract.ts';
import { quoted, Refusal } from '../refusal.ts';
import type { Attempt } from './attempt.ts';
import type { Change } from './rules.ts';
import { identifier } from './session.ts';
import type { Table } from './table.ts';

interface Row {
  readonly deletes: boolean;
  /** The key's columns for a delete, else all. Undefined asks for the default. */
  readonly cells: readonly (string | null | undefined)[];
  readonly key: string;
  /** Rows can share a statement if they have the same form. */
  readonly form: string;
}

const MOST_ROWS = 500;
const MOST_PARAMETERS = 30_000;

/** Inserts, upserts and deletes, in their order, with as many rows to a statement as that order allows. */
export async function applyChanges(attempt: Attempt, entries: readonly Entry<Change>[]): Promise<void> {
  const { session, table, refused } = attempt;
  let rows: Row[] = [];
  for (const entry of entries) {
    const row = rowOf(attempt, entry);
    if (row instanceof Refusal) refused.push([entry, row]);
    else rows.push(row);
  }
  if (table.key.length > 0) rows = withoutOverwritten(rows);

  const most = Math.min(MOST_ROWS, Math.floor(MOST_PARAMETERS / table.columns.length));
  for (let from = 0, to = 0; from < rows.length; from = to) {
    const first = rows[from]!;
    while (to - from < most && rows[to]?.form === first.form) to++;
    const parameters: (string | null)[] = [];
    const place = (cell: Row['cells'][number]): string =>
      cell === undefined ? 'DEFAULT' : `$${parameters.push(cell)}`;
    const tuples = rows.slice(from, to).map(({ cells }) => `(${cells.map(place).join(',')})`);
    await session.execute(first.deletes ? deletion(table, tuples) : insertion(table, tuples, first), parameters);
  }
}

function rowOf({ table: { columns, key }, fields }: Attempt, entry: Entry<Change>): Row | Refusal {
  const refusal = fields.load(entry);
  if (refusal) return refusal;
  const { deletes } = entry.extra;
  const cells: Row['cells'][number][] = [];
  let form = deletes ? 'delete' : 'write';
  for (const index of deletes ? key : columns.keys()) {
    const text = fields.text(index);
    if (text instanceof Refusal) return text;
    if (key.length > 0 && text === undefined && columns[index]!.counter) form += ` ${index}`;
    cells.push(text);
  }
  const parts = deletes ? cells : key.map((index) => cells[index]);
  const lacking = parts.findIndex((part) => typeof part !== 'string');
  if (lacking < 0) return { deletes, cells, key: parts.join('\0'), form };
  return new Refusal('Rejected', `the key column ${quoted(columns[key[lacking]!]!.name)} is absent or null`);
}

/** Deletes all stay, because a row that is deleted and written again loses the columns that the sink does not write. */
function withoutOverwritten(rows: readonly Row[]): Row[] {
  const last = new Map(rows.map((row) => [row.key, row]));
  return rows.filter((row) => row.deletes || last.get(row.key) === row);
}

function deletion(table: Table, tuples: readonly string[]): string {
  return `DELETE FROM ${table.sqlName} WHERE (${keyNames(table)}) IN (${tuples.join(',')})`;
}

function insertion(table: Table, tuples: readonly string[], { cells }: Row): string {
  const { sqlName, columns, key } = table;
  const names = columns.map(({ name }) => identifier(name));
  // The alias lets a table be named "excluded".
  const insert = `INSERT INTO ${sqlName} AS t (${names.join(', ')}) OVERRIDING SYSTEM VALUE VALUES ${tuples.join(',')}`;
  if (key.length === 0) return insert;
  // A row keeps the number that a sequence gave it, unless the record brings another.
  const updates = columns.flatMap(({ counter }, index) => {
    const stays = key.includes(index) || counter === 'always' || (counter !== null && cells[index] === undefined);
    return stays ? [] : [`${names[index]} = excluded.${names[index]}`];
  });
  const action = updates.length > 0 ? `UPDATE SET ${updates.join(', ')}` : 'NOTHING';
  return `${insert} ON CONFLICT (${keyNames(table)}) DO ${action}`;
}

function keyNames({ columns, key }: Table): string {
  return key.map((index) => identifier(columns[index]!.name)).join(', ');
}
