import pg from 'pg';
import type { Address } from './address.ts';
import { CopyIn } from './copy-in.ts';

export const APPLICATION = 'streamroute';

const CONNECT_MS = 10_000;
/** Longer than the statement timeout, so it ends only a wait for a server that has gone silent. */
const REPLY_MS = 70_000;
const GOODBYE_MS = 1000;

/** For one transaction only, so that they hold behind a pooler, and reach none of its other clients. */
export const SETTINGS = `SET LOCAL statement_timeout = '60s'; SET LOCAL lock_timeout = '10s';
  SET LOCAL idle_in_transaction_session_timeout = '30s'; SET LOCAL jit = off`;

export const { escapeIdentifier: identifier, escapeLiteral: literal } = pg;

/** One connection, used for one request at a time. */
export class Session {
  readonly #client: pg.Client;
  readonly #signal: AbortSignal;
  readonly #abort = (): void => this.#cut('the sink is stopping');
  #deferred = '';
  #lost: Error | undefined;

  private constructor(config: pg.ClientConfig, signal: AbortSignal) {
    const own = { application_name: APPLICATION, keepAlive: true, keepAliveInitialDelayMillis: 30_000 };
    this.#client = new pg.Client({ ...config, ...own });
    this.#client.on('error', (error) => (this.#lost ??= error));
    this.#signal = signal;
    signal.addEventListener('abort', this.#abort);
  }

  static async open({ config, mayBePlain }: Address, signal: AbortSignal): Promise<Session> {
    try {
      return await Session.#connect(config, signal);
    } catch (error) {
      if (!mayBePlain || !(error as Error).message.includes('does not support SSL')) throw error;
      return Session.#connect({ ...config, ssl: false }, signal);
    }
  }

  static async #connect(config: pg.ClientConfig, signal: AbortSignal): Promise<Session> {
    signal.throwIfAborted();
    const session = new Session(config, signal);
    try {
      await session.#within(CONNECT_MS, () => session.#client.connect());
      return session;
    } catch (error) {
      session.#release();
      throw error;
    }
  }

  /** Sends statements with the next request, which saves them a round trip. */
  defer(sql: string): void {
    this.#deferred += `${sql};\n`;
  }

  /** Gives the rows of the last statement. */
  async query<Row extends object>(sql: string): Promise<Row[]> {
    const text = this.#afterDeferred(sql);
    const results = await this.#within(REPLY_MS, () => this.#client.query<Row>(text));
    return [results].flat().at(-1)!.rows;
  }

  /** The server reads each parameter as the type of its column, just as COPY does. */
  async execute(sql: string, parameters: (string | null)[]): Promise<void> {
    if (this.#deferred !== '') await this.query('');
    await this.#within(REPLY_MS, () => this.#client.query(sql, parameters));
  }

  /** Each chunk's bytes are copied before the next is asked for. */
  copy(sql: string, chunks: Iterable<Buffer>): Promise<void> {
    return this.#within(REPLY_MS, () => this.#client.query(new CopyIn(this.#afterDeferred(sql), chunks)).done);
  }

  /** The server rolls back whatever is open. */
  async close(): Promise<void> {
    await this.#within(GOODBYE_MS, () => this.#client.end()).catch(() => {});
    this.#release();
  }

  #afterDeferred(sql: string): string {
    const text = this.#deferred + sql;
    this.#deferred = '';
    return text;
  }

  async #within<Result>(limitMs: number, request: () => Promise<Result>): Promise<Result> {
    if (this.#lost) throw this.#lost;
    const timer = setTimeout(() => this.#cut(`no answer in ${limitMs / 1000} s`), limitMs);
    try {
      return await request();
    } finally {
      clearTimeout(timer);
    }
  }

  #cut(reason: string): void {
    this.#client.connection.stream.destroy(new Error(reason));
  }

  #release(): void {
    this.#signal.removeEventListener('abort', this.#abort);
    this.#client.connection.stream.destroy();
  }
}

/** Creates a table unless the name is taken, as it may be by another worker at the same moment. */
export function createUnlessTaken(definition: string): string {
  const taken = 'duplicate_table OR duplicate_object OR unique_violation';
  return `DO ${literal(`BEGIN CREATE TABLE ${definition}; EXCEPTION WHEN ${taken} THEN NULL; END`)}`;
}
