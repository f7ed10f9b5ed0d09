import type { KnownPartition, Position } from '../kafka/fetch.ts';
import type { OffsetCommit } from '../kafka/transactions.ts';
import { type Checkpoint, encodeCheckpoint, slowest } from './checkpoint.ts';

export interface SourcePartition extends KnownPartition {
  readonly sources: readonly number[];
}

/** One outlet's place in one partition. */
export interface Cursor {
  readonly key: string;
  readonly epoch: number;
  /** Records before this have been handed to the outlet. */
  next: Position;
  /** Records before this are safe with the outlet, or will be once the open transaction commits. */
  settled: Position;
  /** The offset in the last checkpoint that Kafka confirmed. */
  committed: number;
  /** Why the partition cannot be read from here. */
  blocked: string | undefined;
}

/** A source partition that this worker owns. */
export class Partition implements SourcePartition {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  readonly sources: readonly number[];
  /** By outlet. One is missing where a newer revision has removed the sink. */
  readonly cursors: readonly (Cursor | undefined)[];
  /** Where it ends for a read_committed reader, as last heard, or -1. */
  end = -1;
  /** A lasting failure to read it. */
  trouble: string | undefined;
  readonly #adopted: Checkpoint;
  #metadata: string | undefined;

  /** `metadata` is what Kafka holds now, so that an unchanged checkpoint is not written again. */
  constructor(place: SourcePartition, adopted: Checkpoint, keys: readonly string[], metadata: string | undefined) {
    this.topic = place.topic;
    this.topicId = place.topicId;
    this.partition = place.partition;
    this.sources = place.sources;
    this.#adopted = adopted;
    this.#metadata = metadata;
    this.cursors = keys.map((key) => {
      const at = adopted.cursors.get(key);
      return at && { key, epoch: at.epoch, next: at, settled: at, committed: at.offset, blocked: undefined };
    });
  }

  lag(outlet: number): number {
    return Math.max(this.end - (this.cursors[outlet]?.committed ?? Infinity), 0);
  }

  isAtEnd(outlet: number, offsetOf: (cursor: Cursor) => number): boolean {
    const cursor = this.cursors[outlet];
    return !cursor || (this.end >= 0 && offsetOf(cursor) >= this.end);
  }

  checkpoint(): Checkpoint {
    const cursors = new Map(this.#adopted.cursors);
    for (const cursor of this.cursors) if (cursor) cursors.set(cursor.key, { ...cursor.settled, epoch: cursor.epoch });
    return { ...this.#adopted, cursors };
  }

  /** What to commit now, and what to call once Kafka has confirmed it. */
  prepareCommit(): { offset: OffsetCommit; changed: boolean; confirm(): void } {
    const checkpoint = this.checkpoint();
    const metadata = encodeCheckpoint(checkpoint);
    const { offset, leaderEpoch } = slowest(checkpoint.cursors.values());
    return {
      offset: { topic: this.topic, partition: this.partition, offset, leaderEpoch, metadata },
      changed: metadata !== this.#metadata,
      confirm: () => {
        this.#metadata = metadata;
        for (const cursor of this.cursors) if (cursor) cursor.committed = checkpoint.cursors.get(cursor.key)!.offset;
      },
    };
  }
}
