import type { Connection, Submittable } from 'pg';

interface CopyConnection {
  query(sql: string): void;
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
}

/**
 * Statements that end in COPY FROM STDIN, sent with their data in one go. The server takes in each chunk while the next
 * is made, and is left with work while the worker routes the next batch. The protocol allows it: after an error, the
 * server discards COPY data.
 */
export class CopyIn implements Submittable {
  readonly done: Promise<void>;
  readonly #sql: string;
  readonly #chunks: Iterable<Buffer>;
  #resolve!: () => void;
  #reject!: (error: unknown) => void;

  constructor(sql: string, chunks: Iterable<Buffer>) {
    this.#sql = sql;
    this.#chunks = chunks;
    this.done = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  submit(connection: Connection): void {
    const wire = connection as unknown as CopyConnection;
    try {
      wire.query(this.#sql);
      for (const chunk of this.#chunks) wire.sendCopyFromChunk(chunk);
      wire.endCopyFrom();
    } catch (error) {
      this.#reject(error);
      connection.stream.destroy();
    }
  }

  handleError(error: unknown): void {
    this.#reject(error);
  }

  handleReadyForQuery(): void {
    this.#resolve();
  }

  // The driver calls these too.
  handleCopyInResponse(): void {}
  handleCommandComplete(): void {}
  handleRowDescription(): void {}
  handleDataRow(): void {}
}
