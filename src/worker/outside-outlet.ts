import { messageOf } from '../kafka/errors.ts';
import { Bell } from '../kafka/waiting.ts';
import type { DeadLetter, Delivery } from '../router/index.ts';
import type { Store } from '../sinks/contract.ts';
import { Demultiplexer, ENTRY_OVERHEAD_BYTES } from '../sinks/demultiplexer.ts';
import { Gate } from '../sinks/gate.ts';
import { kinds } from '../sinks/kinds.ts';
import { Refusal } from '../sinks/refusal.ts';
import type { Context } from './context.ts';
import { keepLetter, letterOf } from './dead-letter.ts';
import type { TransactionAccess } from './home-outlet.ts';
import type { Outlet } from './outlet.ts';
import type { Partition } from './partition.ts';

export interface OutsideOptions {
  readonly partitions: readonly Partition[];
  readonly output: TransactionAccess;
  readonly budgetBytes: number;
  /** It began or ceased to flow, or has room again. */
  onChange(): void;
  onSettled(partition: Partition): void;
}

/**
 * A sink outside the transaction. It gathers a batch while the last one is being written, and its cursors settle,
 * together with the batch's dead letters, only when a write has succeeded. The transaction never waits for it.
 */
export class OutsideOutlet implements Outlet {
  readonly outside = true;
  readonly #context: Context;
  readonly #index: number;
  readonly #name: string;
  readonly #options: OutsideOptions;
  readonly #gate: Gate;
  readonly #bell = new Bell();
  #demultiplexer: Demultiplexer<unknown> | undefined;
  #letters: DeadLetter[] = [];
  #letterBytes = 0;
  #entries = 0;
  #refused: DeadLetter[] = [];
  #due = false;
  #finishing = false;
  #closed = false;

  constructor(context: Context, index: number, options: OutsideOptions) {
    this.#context = context;
    this.#index = index;
    this.#name = context.plan.sinks[index]!.name;
    this.#options = options;
    this.#gate = new Gate(context.plan, index);
  }

  get flowing(): boolean {
    return this.#demultiplexer !== undefined && !this.#context.holds.isHeld(this.#index);
  }

  get full(): boolean {
    return (this.#demultiplexer?.waitingBytes ?? 0) + this.#letterBytes >= this.#options.budgetBytes;
  }

  deliver(destination: string, delivery: Delivery): void {
    const entry = this.#gate.admit(destination, delivery);
    if (entry instanceof Refusal) return this.deadLetter(letterOf(this.#name, delivery, entry));
    this.#entries++;
    this.#demultiplexer!.add(destination, entry);
    if (this.full) this.flushSoon();
  }

  deadLetter(letter: DeadLetter): void {
    this.#letters.push(keepLetter(letter));
    this.#letterBytes += letter.source.size + ENTRY_OVERHEAD_BYTES;
    if (this.full) this.flushSoon();
  }

  flushSoon(): void {
    this.#due = true;
    this.#bell.ring();
  }

  /** Writes what it has, once, and then lets `run` end. */
  finish(): void {
    this.#finishing = true;
    this.flushSoon();
  }

  /** Whatever it is writing no longer settles anything. */
  close(): void {
    this.#closed = true;
    this.finish();
  }

  /** Rejects only for a fault of the home cluster. The sink's own faults hold it, and are retried. */
  async run(): Promise<void> {
    const { holds, plan } = this.#context;
    const sink = plan.sinks[this.#index]!;
    while (!this.#finishing) {
      const hold = holds.get(this.#index);
      if (hold && !hold.onTrial && hold.topics.length === 0) {
        if (Date.now() < hold.retryAt) {
          await this.#bell.wait(hold.retryAt - Date.now());
          continue;
        }
        holds.putOnTrial(this.#index);
      }
      const store = await kinds[sink.kind].connect!(sink).catch((error: unknown) => this.#fail(error));
      if (store) await this.#serve(store, sink.spec.maxOpen);
    }
  }

  async #serve(store: Store<unknown>, maxOpen: number): Promise<void> {
    const demultiplexer = new Demultiplexer(store, {
      maxOpen,
      direct: false,
      refuse: (entry, refusal) => this.#refused.push(letterOf(this.#name, entry.delivery, refusal)),
    });
    this.#demultiplexer = demultiplexer;
    this.#options.onChange();
    try {
      for (let last = false; !last && this.#demultiplexer;) {
        while (!this.#due) await this.#bell.wait();
        this.#due = false;
        last = this.#finishing;
        if (!this.#closed) await this.#writeBatch(demultiplexer);
      }
    } finally {
      // All that it accepted is either settled or will be read again, so a failure to close loses nothing.
      await demultiplexer.close().catch(() => {});
    }
  }

  async #writeBatch(demultiplexer: Demultiplexer<unknown>): Promise<void> {
    const moves = this.#options.partitions.flatMap((partition) => {
      const cursor = partition.cursors[this.#index];
      return cursor && cursor.next !== cursor.settled ? [{ partition, cursor, to: cursor.next }] : [];
    });
    if (moves.length === 0) return;
    const { letters, entries } = this.#takeBatch();
    const flushed = demultiplexer.flush();
    this.#options.onChange();
    try {
      await flushed;
    } catch (error) {
      return this.#fail(error);
    }
    if (this.#closed) return;
    const { output } = this.#options;
    output.tally.delivered[this.#index]! += entries - this.#refused.length;
    for (const letter of [...letters, ...this.#refused.splice(0)]) output.post(this.#index, letter);
    for (const { partition, cursor, to } of moves) {
      cursor.settled = to;
      this.#options.onSettled(partition);
    }
    if (entries > 0 && this.#context.holds.get(this.#index)?.topics.length === 0)
      this.#context.holds.release(this.#index);
  }

  #takeBatch(): { letters: DeadLetter[]; entries: number } {
    const batch = { letters: this.#letters, entries: this.#entries };
    this.#letters = [];
    this.#refused = [];
    this.#letterBytes = this.#entries = 0;
    return batch;
  }

  /** Drops all that is unsettled, to be read again from Kafka. */
  #fail(error: unknown): undefined {
    this.#demultiplexer = undefined;
    if (this.#closed) return;
    this.#takeBatch();
    for (const { cursors } of this.#options.partitions) {
      const cursor = cursors[this.#index];
      if (cursor) cursor.next = cursor.settled;
    }
    this.#context.holds.hold(this.#index, messageOf(error));
    this.#options.onChange();
  }
}
