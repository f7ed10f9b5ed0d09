import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import type { KafkaClient, NewRecord } from '../../bed/client.ts';
import { type Postgres, type PostgresOptions, startPostgres } from '../../bed/postgres.ts';
import { waitFor } from '../../bed/wait.ts';
import { notesOf, TestRoute } from '../../worker/harness.ts';

/** A server for the tests of one file. */
export function usePostgres(options: () => PostgresOptions = () => ({})): () => Postgres {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres(options());
  });
  afterAll(() => postgres?.stop());
  return () => postgres;
}

export const URI = { secretKeyRef: { name: 'database', key: 'uri' } };

/** Writes the Secret that `URI` names, and gives the flags with which a worker finds it. */
export function giveUri(route: TestRoute, uri: string) {
  mkdirSync(join(route.folder, 'database'), { recursive: true });
  writeFileSync(join(route.folder, 'database', 'uri'), uri);
  return ['--secrets', route.folder];
}

/** A route with one sink, `out`, that writes to a schema named as the route is. */
export class Scene {
  readonly route = new TestRoute({});
  readonly flags: string[];
  readonly #kafka: KafkaClient;
  readonly #postgres: Postgres;

  constructor(kafka: KafkaClient, postgres: Postgres) {
    this.#kafka = kafka;
    this.#postgres = postgres;
    this.flags = giveUri(this.route, postgres.uri);
  }

  async setUp(tables: string, block: object, spec: object = {}) {
    this.edit(block, spec);
    await Promise.all([
      this.#kafka.createTopic(this.route.input),
      this.sql(`CREATE SCHEMA "${this.route.name}"; ${tables}`),
    ]);
    return this;
  }

  edit(block: object, spec: object = {}) {
    this.route.edit({ sinks: [{ name: 'out', postgres: { uri: URI, schema: '@', table: 't', ...block } }], ...spec });
  }

  sql(sql: string) {
    return this.#postgres.psql(`SET search_path = "${this.route.name}"; ${sql}`);
  }

  async rows(sql: string) {
    const text = await this.sql(sql);
    return text === '' ? [] : text.split('\n');
  }

  /** A string is a record's value as it stands. */
  send(...records: (string | NewRecord)[]) {
    return this.#kafka.produce(
      this.route.input,
      records.map((record) => (typeof record === 'string' ? { value: record } : record)),
    );
  }

  start(...flags: string[]) {
    return this.route.start(...this.flags, ...flags);
  }

  drain() {
    return this.route.drain(...this.flags);
  }

  /** Waits for exactly so many dead letters, and gives them as "OFFSET REASON: MESSAGE", by offset. */
  async letters(count: number) {
    const letters = await waitFor(`${count} dead letters`, async () => {
      const found = await this.#kafka.read(this.route.deadLetters);
      if (found.length !== count) throw new Error(`there are ${found.length}`);
      return found;
    });
    return letters
      .map(notesOf)
      .toSorted((a, b) => Number(a.offset) - Number(b.offset))
      .map(({ offset, reason, message }) => `${offset} ${reason}: ${message}`);
  }
}

export const containing = (...parts: string[]) => parts.map((part) => expect.stringContaining(part));
