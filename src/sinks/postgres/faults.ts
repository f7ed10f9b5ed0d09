// Whose fault an error is, by the SQLSTATEs in the appendix "PostgreSQL Error Codes" of PostgreSQL's manual.
import pg from 'pg';

export const FOREIGN_KEY_VIOLATION = '23503';
export const NO_UNIQUE_INDEX = '42P10';
export const LOCK_NOT_AVAILABLE = '55P03';

/**
 * Cardinality, data, constraint, triggered change and check option violations; a row too large or too deep; and what
 * a trigger raises.
 */
const OF_THE_ROW = /^(21|22|23|27|44|P0|5400[01])/;
/** A sequence that has run out and a broken COPY stream are classed as data exceptions, but no row is to blame. */
const NOT_OF_THE_ROW = new Set(['2200H', '22P04', '42501']);
/** Some types, such as tsvector and regclass, report bad input as a syntax error, a missing object or an internal one. */
const OF_SOME_INPUT = /^(42|0A|3F|XX000)/;
const READING_INPUT = /^(COPY .*, line \d+, column |unnamed portal parameter )/;

const REMEDIES: [code: RegExp, remedy: string][] = [
  [/^28/, "check the user and password in postgres.uri, and the server's pg_hba.conf"],
  [/^3D/, 'create the database, or correct postgres.uri'],
  [/^3F/, 'create the schema, or correct postgres.schema'],
  [/^42501/, 'grant that to the user in postgres.uri'],
  [/^42P10/, "create a unique index on exactly the columns of the sink's key"],
  [/^25006/, 'point postgres.uri at a primary that takes writes'],
  [/^53/, 'give the server more of what it lacks'],
  [/^55P03/, 'end the transaction that holds the lock'],
];
const MOST_MESSAGE_CHARACTERS = 400;

/** An error whose message already names its cause and remedy. */
export class SinkFault extends Error {}

export function codeOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** Whatever is not known to be a row's fault is the destination's, because holding loses nothing. */
export function isFaultOfRow(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return false;
  const { code = '', where = '', routine, severity } = error;
  // A row-level security policy refuses a row with the same code as a missing grant.
  if (routine === 'ExecWithCheckOptions') return true;
  if (severity === 'FATAL' || NOT_OF_THE_ROW.has(code)) return false;
  return OF_THE_ROW.test(code) || (OF_SOME_INPUT.test(code) && READING_INPUT.test(where));
}

/** For a dead letter. The server's message may quote the record. */
export function rowMessage(error: unknown): string {
  const { message, code, where = '' } = error as pg.DatabaseError;
  const column = /^COPY .*?, line \d+, (column .*?): /m.exec(where)?.[1];
  return `${column ? `${column}: ` : ''}${message.slice(0, MOST_MESSAGE_CHARACTERS)} (SQLSTATE ${code})`;
}

/** For status. It leaves out an error's detail and context, which quote rows. */
export function explain(error: unknown, server: string): Error {
  if (error instanceof SinkFault) return error;
  const { message, code = '' } = error as NodeJS.ErrnoException;
  if (!(error instanceof pg.DatabaseError)) {
    const aboutTls = /certificate|SSL|TLS/i.test(message);
    const remedy = aboutTls ? 'check postgres.ca, and the host and sslmode in' : 'check that it runs, and check';
    return new SinkFault(`cannot reach PostgreSQL at ${server}: ${message || code}; ${remedy} postgres.uri`);
  }
  const remedy = REMEDIES.find(([pattern]) => pattern.test(code))?.[1] ?? "see the server's log if this lasts";
  const said = error.routine === 'exec_stmt_raise' ? 'a trigger or function raised an error' : message;
  return new SinkFault(
    `PostgreSQL at ${server}: ${said.slice(0, MOST_MESSAGE_CHARACTERS)} (SQLSTATE ${code}); ${remedy}`,
  );
}
