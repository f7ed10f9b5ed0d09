import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaClient, NewRecord } from '../bed/client.ts';
import { between, oneOf, type Random } from '../bed/random.ts';
import { recordOf } from './records.ts';
import { PARTITIONS } from './route.ts';

const BURSTS_A_SECOND = 3;
const COMPRESSIONS = ['none', 'lz4', 'snappy'] as const;
export const SHORT_TRANSACTIONS = { 'transaction.timeout.ms': 12_000 };

/**
 * Writes numbered records to the main source, plainly and in two producers' interleaved transactions, some of which
 * abort. No number is used twice. What counts is read back from the source, so a write may fail or be in doubt.
 */
export class Traffic {
  /** The next number. */
  next = 1;
  partitions = PARTITIONS;
  /** Records that are known to be committed. */
  committed = 0;
  /** Numbers that compaction or removal may take from their topic before the route reads them. */
  readonly perishable = new Set<number>();
  readonly #client: KafkaClient;
  readonly #topic: string;
  readonly #random: Random;
  readonly #producers = [0, 1].map((number) => ({ number, restarts: 0, open: 0 }));

  constructor(client: KafkaClient, topic: string, random: Random) {
    this.#client = client;
    this.#topic = topic;
    this.#random = random;
  }

  take(count: number, partitions = this.partitions): NewRecord[] {
    return Array.from({ length: count }, () => recordOf(this.next++, partitions));
  }

  takePerishable(count: number, keyOf?: (id: number) => string): NewRecord[] {
    return Array.from({ length: count }, () => {
      const id = this.next++;
      this.perishable.add(id);
      return recordOf(id, 1, keyOf?.(id));
    });
  }

  async run(perSecond: () => number, isEnough: () => boolean): Promise<void> {
    while (!isEnough()) {
      const next = sleep(1000 / BURSTS_A_SECOND);
      await this.#burst(Math.ceil(perSecond() / BURSTS_A_SECOND));
      await next;
    }
    for (const producer of this.#producers) await this.#step(producer, [], 'commit');
  }

  async #burst(count: number): Promise<void> {
    const random = this.#random;
    const records = this.take(count);
    const producer = this.#producers[between(random, 0, 3)];
    const end = oneOf(random, ['commit', 'commit', 'commit', 'commit', 'abort', undefined, undefined] as const);
    const compression = oneOf(random, COMPRESSIONS);
    if (producer) return this.#step(producer, records, end);
    await this.#client.produce(this.#topic, records, { compression }).then(
      () => (this.committed += count),
      () => {},
    );
  }

  async #step(producer: Producer, records: NewRecord[], end: 'commit' | 'abort' | undefined): Promise<void> {
    const transaction = `${this.#topic}-${producer.number}-${producer.restarts}`;
    try {
      await this.#client.produce(this.#topic, records, { transaction, config: SHORT_TRANSACTIONS });
      producer.open += records.length;
      if (end === undefined || producer.open === 0) return;
      await this.#client[end](transaction);
      if (end === 'commit') this.committed += producer.open;
    } catch {
      // Its transaction is left to time out.
      producer.restarts++;
    }
    producer.open = 0;
  }
}

interface Producer {
  number: number;
  restarts: number;
  /** Records in its open transaction. */
  open: number;
}
