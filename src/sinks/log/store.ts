import type { Writable } from 'node:stream';
import { printable } from '../../formats/escape.ts';
import { recordText } from '../../formats/record-text.ts';
import type { Entry, Store, Writer } from '../contract.ts';

/** Prints one line of JSON for each record, whatever the record holds. */
export class LogStore implements Store<undefined> {
  readonly #sink: string;
  readonly #output: Writable;

  constructor(sink: string, output: Writable) {
    this.#sink = sink;
    this.#output = output;
  }

  open(): Promise<Writer<undefined>> {
    let lines = '';
    return Promise.resolve({
      write: (entry) => {
        lines += this.#line(entry);
      },
      flush: () => {
        const text = lines;
        lines = '';
        return new Promise((resolve, reject) =>
          this.#output.write(text, (error) => (error ? reject(error) : resolve())),
        );
      },
      close: () => Promise.resolve(),
    });
  }

  #line({ delivery: { record } }: Entry): string {
    const { topic, partition, offset, timestamp } = record;
    const json = JSON.stringify({ sink: this.#sink, topic, partition, offset, timestamp, ...recordText(record) });
    return `${printable(json)}\n`;
  }
}
