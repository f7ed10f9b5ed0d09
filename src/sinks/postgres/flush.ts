import type { Entry } from '../contract.ts';
import { Refusal } from '../refusal.ts';
import { append } from './append.ts';
import type { Attempt } from './attempt.ts';
import type { Catalog } from './catalog.ts';
import { applyChanges } from './changes.ts';
import { codeOf, FOREIGN_KEY_VIOLATION, isFaultOfRow, NO_UNIQUE_INDEX, rowMessage, SinkFault } from './faults.ts';
import { Fields } from './fields.ts';
import type { Change } from './rules.ts';
import type { Session } from './session.ts';
import type { Table } from './table.ts';
import type { TableWriter } from './writer.ts';

/** One table's part in a flush. */
interface Job extends Attempt {
  readonly writer: TableWriter;
}

interface Failure {
  readonly code: string | undefined;
  readonly refusal: Refusal;
}

const MOST_ROUNDS = 3;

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
        return table instanceof Refusal ? [] : [{ session, writer, table, fields: new Fields(table), refused: [] }];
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
        else if (failure) await this.#isolate(job);
      }
      if (waiting.length === left.length) await this.#isolate(takeLeastDependent(waiting));
      left = waiting;
    }
  }

  /**
   * Goes through the entries in order, in steps that halve on a failure and double on a success. A lone bad row costs
   * a few attempts for each halving, and a table of nothing but bad rows costs one for each row.
   */
  async #isolate(job: Job): Promise<void> {
    const { entries } = job.writer;
    for (let at = 0, size = Math.ceil(entries.length / 2); at < entries.length;) {
      const step = entries.slice(at, at + size);
      const failure = await this.#attempt(job, step);
      if (failure && step.length > 1) size = step.length >> 1;
      else {
        if (failure) job.refused.push([step[0]!, failure.refusal]);
        else size *= 2;
        at += step.length;
      }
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
      const code = codeOf(error);
      const isUnfit = code === NO_UNIQUE_INDEX && !this.#catalog.isFixed;
      if (!isUnfit && !isFaultOfRow(error)) throw error;
      this.#session.defer('ROLLBACK TO attempt; RELEASE attempt');
      job.refused.length = refusedBefore;
      return { code, refusal: new Refusal(isUnfit ? 'InvalidDestination' : 'Rejected', rowMessage(error)) };
    }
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
