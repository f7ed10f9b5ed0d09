import type { Sender } from '../kafka/sender.ts';
import type { DeadLetter, Delivery } from '../router/index.ts';
import { Demultiplexer } from '../sinks/demultiplexer.ts';
import { Gate } from '../sinks/gate.ts';
import { MOST_TOPICS, type TopicCatalog } from '../sinks/kafka/catalog.ts';
import { KafkaStore } from '../sinks/kafka/store.ts';
import { Refusal } from '../sinks/refusal.ts';
import type { Context } from './context.ts';
import { letterOf } from './dead-letter.ts';
import type { Outlet, Place } from './outlet.ts';
import type { Tally } from './tally.ts';

/** What an outlet may do with the transaction that is being filled. */
export interface TransactionAccess {
  readonly sender: Sender;
  readonly tally: Tally;
  waitingBytes: number;
  post(outlet: number, letter: DeadLetter): void;
}

/** A sink that writes to the home cluster, inside the transaction. */
export class HomeOutlet implements Outlet {
  readonly outside = false;
  /** All that write to the transaction share its room, so none goes on without another. */
  readonly full = false;
  readonly catalog: TopicCatalog;
  /** What its last flush threw. */
  failure: unknown;
  readonly #demultiplexer: Demultiplexer<unknown>;
  readonly #context: Context;
  readonly #index: number;
  readonly #name: string;
  readonly #output: TransactionAccess;
  readonly #gate: Gate;

  constructor(context: Context, index: number, output: TransactionAccess) {
    const sink = context.plan.sinks[index]!;
    const store = new KafkaStore(sink, context.cluster, output.sender, context.ledger.createdBy(sink.name));
    this.#context = context;
    this.#index = index;
    this.#name = sink.name;
    this.#output = output;
    this.#gate = new Gate(context.plan, index);
    this.catalog = store.catalog;
    this.#demultiplexer = new Demultiplexer<unknown>(store, {
      // A topic's writer holds nothing that closing it would free, and opening it again would stop the flow.
      maxOpen: MOST_TOPICS,
      direct: true,
      onOpen: () => context.totals.opened[index]!++,
      onFlushed: (topic, entries) => context.destinations.add(sink.name, topic, entries),
      refuse: (entry, refusal) => {
        output.tally.delivered[index]!--;
        this.deadLetter(letterOf(sink.name, entry.delivery, refusal));
      },
    });
  }

  get flowing(): boolean {
    return !this.#context.plan.sinks[this.#index]!.spec.suspend && !this.#context.holds.isHeld(this.#index);
  }

  deliver(destination: string, delivery: Delivery, { partition, offset }: Place): void {
    const extra = this.#gate.admit(destination, delivery);
    if (extra instanceof Refusal) return this.deadLetter(letterOf(this.#name, delivery, extra));
    this.#output.tally.delivered[this.#index]!++;
    const before = this.#demultiplexer.waitingBytes;
    this.#demultiplexer.add(destination, { delivery, extra, partition, offset });
    this.#output.waitingBytes += this.#demultiplexer.waitingBytes - before;
  }

  deadLetter(letter: DeadLetter): void {
    this.#output.post(this.#index, letter);
  }

  async flush(): Promise<void> {
    try {
      await this.#demultiplexer.flush();
      await this.catalog.confirm();
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}
