import { murmur2 } from '../../expression/murmur2.ts';
import type { RawRecord } from '../../formats/record.ts';
import { type BatchFormat, loneBatchSize } from '../../kafka/batch-builder.ts';
import type { Compression } from '../../kafka/compression.ts';
import type { Outbox, Sender } from '../../kafka/sender.ts';
import { Refusal } from '../refusal.ts';
import type { Destination } from './catalog.ts';

/** Records without a key stay on one partition for this much, as they do with Java's producer. */
const STICKY_BYTES = 16 * 1024;
/** More than the framing of a batch with one record. */
const BATCH_OVERHEAD_BYTES = 80;
const CLOCK_READ_EVERY = 1024;

/** Appends records to one topic, refusing those that the broker would. */
export class TopicWriter {
  readonly #sender: Sender;
  readonly #destination: Destination;
  readonly #outboxes: Outbox[] = [];
  #format: BatchFormat;
  #sticky = Math.floor(Math.random() * 2 ** 20);
  #stickyBytes = 0;
  #now = 0;
  #sinceClockRead = CLOCK_READ_EVERY;

  constructor(sender: Sender, destination: Destination, compression: Compression) {
    this.#sender = sender;
    this.#destination = destination;
    this.#format = { compression, maxBytes: destination.rules.maxBytes };
  }

  append(record: RawRecord, chosen: number | undefined): Refusal | undefined {
    const refusal = this.#check(record, chosen);
    if (refusal) return refusal;
    const partition = chosen ?? this.#partitionOf(record);
    const outbox = (this.#outboxes[partition] ??= this.#sender.outbox(this.#destination.name, partition));
    this.#sender.append(outbox, record, this.#format);
    return undefined;
  }

  /** Between transactions: moves on to another partition, and takes up changed settings. */
  turn(): void {
    if (this.#stickyBytes > 0) this.#sticky++;
    this.#stickyBytes = 0;
    this.#sinceClockRead = CLOCK_READ_EVERY;
    this.#format = { ...this.#format, maxBytes: this.#destination.rules.maxBytes };
  }

  #partitionOf(record: RawRecord): number {
    const { partitions } = this.#destination;
    const { bytes, keyStart, keyLength } = record;
    if (keyLength >= 0) return partitions === 1 ? 0 : murmur2(bytes, keyStart, keyStart + keyLength) % partitions;
    if (this.#stickyBytes >= STICKY_BYTES) {
      this.#sticky++;
      this.#stickyBytes = 0;
    }
    this.#stickyBytes += record.size;
    return this.#sticky % partitions;
  }

  #check(record: RawRecord, chosen: number | undefined): Refusal | undefined {
    const { name, partitions, rules } = this.#destination;
    if (chosen !== undefined && chosen >= partitions) {
      return new Refusal('InvalidDestination', `${name} has ${partitions} partitions, so none numbered ${chosen}`);
    }
    if (record.size + BATCH_OVERHEAD_BYTES > this.#format.maxBytes) {
      const size = loneBatchSize(record, this.#format);
      if (size > this.#format.maxBytes) {
        return new Refusal('TooLarge', `it takes ${size} bytes, but max.message.bytes of ${name} is ${rules.maxBytes}`);
      }
    }
    if (rules.needsKey && record.keyLength < 0) {
      return new Refusal('Rejected', `${name} is compacted, so its records need a key; set one with map.key`);
    }
    if (this.#isTimely(record.timestamp)) return undefined;
    const message = `${name} refuses the timestamp ${record.timestamp} as too far from now`;
    return new Refusal('Rejected', `${message}; set map.timestamp, or widen the topic's message.timestamp.*.max.ms`);
  }

  #isTimely(timestamp: number): boolean {
    const { mostMsAhead, mostMsBehind } = this.#destination.rules;
    // Reading the clock costs as much as the rest of the checks, so an old reading serves unless it would refuse.
    if (++this.#sinceClockRead > CLOCK_READ_EVERY || timestamp - this.#now > mostMsAhead) {
      this.#now = Date.now();
      this.#sinceClockRead = 0;
    }
    return timestamp === -1 || (timestamp - this.#now <= mostMsAhead && this.#now - timestamp <= mostMsBehind);
  }
}
