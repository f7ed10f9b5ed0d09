import type { Entry, Refuse, Writer } from '../contract.ts';
import type { Refusal } from '../refusal.ts';
import type { Change } from './rules.ts';
import type { Table } from './table.ts';

/** Gathers one table's entries. All tables share a transaction, so it is the store that writes them. */
export class TableWriter implements Writer<Change> {
  readonly name: string;
  readonly refuse: Refuse<Change>;
  /** A refusal, once the table has been dropped or made unfit. */
  table: Table | Refusal;
  entries: Entry<Change>[] = [];
  readonly #writeOut: (writer: TableWriter) => Promise<void>;

  constructor(table: Table, refuse: Refuse<Change>, writeOut: (writer: TableWriter) => Promise<void>) {
    this.name = table.name;
    this.table = table;
    this.refuse = refuse;
    this.#writeOut = writeOut;
  }

  write(entry: Entry<Change>): void {
    this.entries.push(entry);
  }

  async flush(): Promise<void> {
    await this.#writeOut(this);
    this.entries = [];
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
