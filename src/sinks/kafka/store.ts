import type { KafkaSinkSpec } from '../../api/sinks/kafka.ts';
import type { Cluster } from '../../kafka/cluster.ts';
import { prepareCompression } from '../../kafka/compression.ts';
import type { Sender } from '../../kafka/sender.ts';
import type { SinkPlan } from '../../router/index.ts';
import type { Refuse, Store, Writer } from '../contract.ts';
import { isNamedByRoute } from '../fixed.ts';
import { Refusal } from '../refusal.ts';
import { type Destination, TopicCatalog } from './catalog.ts';
import { type CreatedTopics, creationFor } from './creation.ts';
import type { ChosenPartition } from './rules.ts';
import { TopicWriter } from './writer.ts';

/** A sink's topics. Its writers only fill the sender's batches; whoever owns the sender waits for their delivery. */
export class KafkaStore implements Store<ChosenPartition> {
  readonly catalog: TopicCatalog;
  readonly #sender: Sender;
  readonly #spec: KafkaSinkSpec;
  #expected = new Map<string, Destination | Refusal>();

  constructor(sink: SinkPlan, cluster: Cluster, sender: Sender, created: CreatedTopics) {
    this.#spec = sink.spec.kafka!;
    this.#sender = sender;
    const creation = creationFor(this.#spec.create, cluster, created);
    this.catalog = new TopicCatalog(cluster, creation, isNamedByRoute(sink));
  }

  async expect(names: readonly string[]): Promise<void> {
    await prepareCompression(this.#spec.compression);
    this.#expected = await this.catalog.find(names);
  }

  open(name: string, refuse: Refuse<ChosenPartition>): Promise<Writer<ChosenPartition> | Refusal> {
    const destination = this.#expected.get(name)!;
    if (destination instanceof Refusal) return Promise.resolve(destination);
    const writer = new TopicWriter(this.#sender, destination, this.#spec.compression);
    return Promise.resolve({
      write: (entry) => {
        const refusal = writer.append(entry.delivery.record, entry.extra);
        if (!refusal) return;
        this.catalog.doubt(destination);
        refuse(entry, refusal);
      },
      flush: () => {
        writer.turn();
        this.catalog.refreshSoon();
        return Promise.resolve();
      },
      close: () => Promise.resolve(),
    });
  }
}
