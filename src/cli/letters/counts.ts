import type { StoredLetter } from '../../worker/dead-letter.ts';
import { table } from '../table.ts';
import { jsonLine } from '../terminal.ts';

/** Anybody may write to a topic, so the stages that it names have no bound of their own. */
const MOST_ROWS = 5000;
const MOST_STAGE_CHARACTERS = 100;

interface Row<Column extends string> {
  readonly reason: string;
  readonly stage: string;
  readonly counts: Record<Column, number>;
}

/** Counts of dead letters, in a row for each reason and stage. */
export class Counts<Column extends string> {
  readonly total: Record<Column, number>;
  readonly #titles: Readonly<Record<Column, string>>;
  readonly #columns: readonly Column[];
  readonly #rows = new Map<string, Row<Column>>();

  constructor(titles: Readonly<Record<Column, string>>) {
    this.#titles = titles;
    this.#columns = Object.keys(titles) as Column[];
    this.total = this.#zeros();
  }

  add(letter: StoredLetter | string, column: Column): void {
    const { reason, stage } = typeof letter === 'string' ? { reason: '(unreadable)', stage: '' } : letter;
    this.#row(reason, stage.slice(0, MOST_STAGE_CHARACTERS)).counts[column]++;
    this.total[column]++;
  }

  render(output: 'text' | 'json'): string {
    const rows = [...this.#rows.keys()].toSorted().map((key) => this.#rows.get(key)!);
    if (output === 'json')
      return rows.map(({ reason, stage, counts }) => jsonLine({ reason, stage, ...counts })).join('');
    const head = ['REASON', 'STAGE', ...this.#columns.map((column) => this.#titles[column])];
    return table(
      head,
      rows.map(({ reason, stage, counts }) => [reason, stage, ...Object.values<number>(counts)]),
    );
  }

  #row(reason: string, stage: string): Row<Column> {
    const listed = this.#rows.size < MOST_ROWS || this.#rows.has(`${reason} ${stage}`);
    const named = listed ? stage : '(other stages)';
    const row = this.#rows.get(`${reason} ${named}`) ?? { reason, stage: named, counts: this.#zeros() };
    this.#rows.set(`${reason} ${named}`, row);
    return row;
  }

  #zeros(): Record<Column, number> {
    return Object.fromEntries(this.#columns.map((column) => [column, 0])) as Record<Column, number>;
  }
}
