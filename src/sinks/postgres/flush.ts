import type { Entry } from '../contract.ts';
import { Refusal } from '../refusal.ts';
import { checkCounters, failsWithoutRows } from './alibi.ts';
import { append } from './append.ts';
import type { Attempt } from './attempt.ts';
import type { Catalog } from './catalog.ts';
import { applyChanges } from './changes.ts';
import {
  codeOf,
  FOREIGN_KEY_VIOLATION,
  isFaultOfRow,
  lacksKeyIndex,
  lineOf,
  QUERY_CANCELED,
  rowMessage,
  SinkFault,
} from './faults.ts';
import { Fields } from './fields.ts';
import type { Change } from './rules.ts';
import type { Session } from './session.ts';
import { Stride } from './stride.ts';
import type { Table } from './table.ts';
import type { TableWriter } from './writer.ts';

/** One table's part in a flush. */
interface Job extends Attempt {
  readonly writer: TableWriter;
  /** Whether the table has been tried with no rows. */
  probed: boolean;
  /** The most entries for one attempt. Lowered when an attempt takes too long. */
  most: number;
}

interface Failure {
  readonly code: string | undefined;
  readonly line: number | undefined;
  readonly refusal: Refusal;
}

const MOST_ROUNDS = 3;
/** A timeout for so few rows is not for their number. */
const FEW_ROWS = 500;

/** Writes the entries of some writers inside the open transaction, and refuses those that cannot be written. */
export class Flusher {
  readonly #session: Session;
  readonly #catalog: Catalog;

  constructor(session: Session, catalog: Catalog) {
    this.#session = session;
    this.#catalog = catalog;
  }

  /**
   * Tables are checked for changes after the writing, whose locks then keep them as they are. If one has changed,
   * all is done again, so no field is left out and no row refused by an outdated description.
   */
  async flush(writers: readonly TableWriter[]): Promise<void> {
    const session = this.#session;
    let unknown = writers.filter(({ table }) => table instanceof Refusal);
    session.defer('SAVEPOINT flush');
    for (let round = 0; round < MOST_ROUNDS; round++) {
      await this.#lookUp(unknown);
      const jobs = writers.flatMap((writer): Job[] => {
        const { table } = writer;
        if (table instanceof Refusal) return [];
        return [{ session, writer, table, fields: new Fields(table), refused: [], probed: false, most: Infinity }];
      });
      const stale = await this.#writeAndCheck(jobs);
      if (stale.length === 0) {
        session.defer('RELEASE flush');
        return refuseAll(writers, jobs);
      }
      session.defer('ROLLBACK TO flush');
      unknown = writers.filter(({ table }) => table instanceof Refusal || stale.includes(table));
    }
    throw new SinkFault('its tables keep being altered; the sink goes on when they are left alone');
  }

  async #lookUp(writers: readonly TableWriter[]): Promise<void> {
    if (writers.length === 0) return;
    const found = await this.#catalog.find(writers.map(({ name }) => name));
    for (const writer of writers) writer.table = found.get(writer.name)!;
  }

  /** Gives the tables that turn out to have changed. */
  async #writeAndCheck(jobs: readonly Job[]): Promise<Table[]> {
    const tables = jobs.map(({ table }) => table);
    try {
      await this.#writeAll(jobs);
    } catch (error) {
      if (!codeOf(error)?.startsWith('42')) throw error;
      this.#session.defer('ROLLBACK TO flush');
      const stale = await this.#catalog.stale(tables).catch(() => []);
      if (stale.length === 0) throw error;
      return stale;
    }
    return this.#catalog.stale(tables);
  }

  /** A table that violates a foreign key waits for the others, whose rows may be what it lacks. */
  async #writeAll(jobs: readonly Job[]): Promise<void> {
    for (let left = jobs; left.length > 0;) {
      const waiting: Job[] = [];
      for (const job of left) {
        const failure = await this.#attempt(job, job.writer.entries);
        if (failure?.code === FOREIGN_KEY_VIOLATION) waiting.push(job);
        else if (failure) await this.#isolate(job, failure.line);
      }
      if (waiting.length === left.length) await this.#isolate(takeLeastDependent(waiting));
      left = waiting;
    }
  }

  /** Goes through the entries in order, and refuses each that fails alone. `line` is where all of them failed. */
  async #isolate(job: Job, line?: number): Promise<void> {
    const { entries } = job.writer;
    const stride = new Stride(entries.length);
    stride.failed(entries.length, line);
    for (let at = 0; at < entries.length;) {
      const step = entries.slice(at, at + Math.min(stride.next, job.most));
      const failure = await this.#attempt(job, step);
      if (failure && step.length > 1) {
        stride.failed(step.length, failure.line);
        continue;
      }
      if (failure) {
        job.refused.push([step[0]!, failure.refusal]);
        stride.refused();
      } else stride.passed(step.length);
      at += step.length;
    }
  }

  /** Writes all of the entries or none. The destination's faults are thrown. */
  async #attempt(job: Job, entries: readonly Entry<Change>[]): Promise<Failure | undefined> {
    const refusedBefore = job.refused.length;
    this.#session.defer('SAVEPOINT attempt');
    try {
      await (job.table.key.length > 0 ? applyChanges(job, entries) : append(job, entries));
      this.#session.defer('RELEASE attempt');
      return undefined;
    } catch (error) {
      this.#session.defer('ROLLBACK TO attempt; RELEASE attempt');
      job.refused.length = refusedBefore;
      const reason = await this.#judge(job, entries.length, error);
      return { code: codeOf(error), line: lineOf(error), refusal: new Refusal(reason, rowMessage(error)) };
    }
  }

  /** Throws unless fewer rows may succeed, and gives the reason that a row is refused for if it fails alone. */
  async #judge(job: Job, count: number, error: unknown): Promise<Refusal['reason']> {
    if (lacksKeyIndex(error) && !this.#catalog.isFixed) return 'InvalidDestination';
    // The same batch would be too much for a slow table on every later try as well.
    if (codeOf(error) === QUERY_CANCELED && count > FEW_ROWS) {
      job.most = Math.max(count >> 3, FEW_ROWS);
      return 'Rejected';
    }
    if (!isFaultOfRow(error)) throw error;
    if (!job.probed && (await failsWithoutRows(this.#session, job.table, error))) throw error;
    job.probed = true;
    await checkCounters(this.#session, job.table, error);
    return 'Rejected';
  }
}

/** Removes a job whose table refers to none of the others, or else the first. */
function takeLeastDependent(jobs: Job[]): Job {
  const names = new Set(jobs.map(({ table }) => table.name));
  const at = jobs.findIndex(({ table }) => !table.parents.some((name) => names.has(name)));
  return jobs.splice(Math.max(at, 0), 1)[0]!;
}

function refuseAll(writers: readonly TableWriter[], jobs: readonly Job[]): void {
  for (const { table, entries, refuse } of writers) {
    if (table instanceof Refusal) for (const entry of entries) refuse(entry, table);
  }
  for (const { writer, refused } of jobs) for (const [entry, refusal] of refused) writer.refuse(entry, refusal);
}
