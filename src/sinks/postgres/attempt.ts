import type { Entry } from '../contract.ts';
import type { Refusal } from '../refusal.ts';
import type { Fields } from './fields.ts';
import type { Change } from './rules.ts';
import type { Session } from './session.ts';
import type { Table } from './table.ts';

/** Not yet a dead letter: it counts only if the work that it was found in is kept. */
type Refused = readonly [entry: Entry<Change>, refusal: Refusal];

/** One try at writing some entries to a table, which may yet be rolled back. */
export interface Attempt {
  readonly session: Session;
  readonly table: Table;
  readonly fields: Fields;
  /** Gathers the entries that are refused before they reach the server. */
  readonly refused: Refused[];
}
