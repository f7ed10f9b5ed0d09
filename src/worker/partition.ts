import type { KnownPartition, Position } from '../kafka/fetch.ts';
import type { OffsetCommit } from '../kafka/transactions.ts';
import { type Checkpoint, encodeCheckpoint, slowest } from './checkpoint.ts';

export interface SourcePartition extends KnownPartition {
  /** The indexes of the sources that read it. */
  readonly sources: readonly number[];
}

/** The topic of redriven dead letters is the one that no source reads. */
export function isRedrive({ sources }: Pick<SourcePartition, 'sources'>): boolean {
  return sources.length === 0;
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
  /** Where it last stood while held or suspended. It counts as held until it moves on from there. */
  heldAt: number | undefined;
  unfinished: boolean;
  /** Why the partition cannot be read from here. */
  blocked: string | undefined;
}

export interface PreparedCommit {
  readonly offset: OffsetCommit;
  readonly changed: boolean;
  /** Call once Kafka has confirmed it. */
  confirm(): void;
}

/** A source partition that this worker owns. */
export class Partition implements SourcePartition {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  readonly sources: readonly number[];
  /** By outlet. One is missing where a newer revision has removed the sink. */
  readonly cursors: readonly (Cursor | undefined)[];
  /** Where it began when last asked. Records before that have expired. */
  start = 0;
  /** Where it ends for a read_committed reader, as last heard, or -1. */
  end = -1;
  /** A lasting failure to read it. */
  trouble: string | undefined;
  readonly #adopted: Checkpoint;
  #metadata: string | undefined;

  constructor(place: SourcePartition, adopted: Checkpoint, keys: readonly string[]) {
    this.topic = place.topic;
    this.topicId = place.topicId;
    this.partition = place.partition;
    this.sources = place.sources;
    this.#adopted = adopted;
    this.cursors = keys.map((key) => {
      const at = adopted.cursors.get(key);
      if (!at) return undefined;
      const heldAt = at.held ? at.offset : undefined;
      return {
        key,
        epoch: at.epoch,
        next: at,
        settled: at,
        committed: at.offset,
        heldAt,
        unfinished: at.unfinished,
        blocked: undefined,
      };
    });
  }

  lag(outlet: number): number {
    return Math.max(this.end - Math.max(this.cursors[outlet]?.committed ?? Infinity, this.start), 0);
  }

  isAtEnd(outlet: number, offsetOf: (cursor: Cursor) => number): boolean {
    const cursor = this.cursors[outlet];
    return !cursor || (this.end >= 0 && offsetOf(cursor) >= this.end);
  }

  checkpoint(): Checkpoint {
    const cursors = new Map(this.#adopted.cursors);
    for (const { key, settled, epoch, heldAt, unfinished } of this.cursors.filter((cursor) => cursor !== undefined)) {
      cursors.set(key, { ...settled, epoch, unfinished, held: heldAt === settled.offset });
    }
    return { ...this.#adopted, cursors };
  }

  prepareCommit(isHeld: (outlet: number) => boolean): PreparedCommit {
    for (const [outlet, cursor] of this.cursors.entries()) {
      if (cursor && (cursor.blocked !== undefined || isHeld(outlet))) cursor.heldAt = cursor.settled.offset;
    }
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
