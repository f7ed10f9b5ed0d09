import type { ProducerIdentity } from './batch-builder.ts';
import { type Cluster, REQUEST_TIMEOUT_MS, type TopicPartition } from './cluster.ts';
import { Coordinator } from './coordinator.ts';
import { BrokerError, check, Code, ConnectionError, hasCode, isTopicFault, TopicError } from './errors.ts';
import type { Generation } from './membership.ts';
import { type Api, byTopic, type Decoded } from './protocol/codec.ts';
import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  EndTxn,
  InitProducerId,
  TxnOffsetCommit,
} from './protocol/transaction.ts';
import type { Enlister } from './sender.ts';
import { retrying } from './waiting.ts';

export interface OffsetCommit extends TopicPartition {
  readonly offset: number;
  readonly leaderEpoch: number;
  readonly metadata: string;
}

export interface TransactionOptions {
  readonly transactionalId: string;
  readonly timeoutMs: number;
  readonly group: Coordinator;
  /** How long `begin` waits for the id's last transaction to finish. Default: as long as for anything else. */
  readonly mostBusyMs?: number;
}

const CHANNEL = 'transaction';

/**
 * The transactions of one producer epoch. After any error it is spent: `begin` again, which aborts what is open.
 * A request whose fate is unknown is never repeated, because the first copy could arrive during the next transaction.
 */
export class Transactions implements Enlister {
  readonly transactionalId: string;
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly #coordinator: Coordinator;
  readonly #group: Coordinator;
  readonly #spent = new AbortController();

  static async begin(cluster: Cluster, options: TransactionOptions, signal?: AbortSignal): Promise<Transactions> {
    const { transactionalId, timeoutMs, mostBusyMs = Infinity } = options;
    let busySince: number | undefined;
    const isStuck = (error: Error): boolean =>
      hasCode(error, Code.concurrentTransactions) && Date.now() - (busySince ??= Date.now()) > mostBusyMs;
    const coordinator = new Coordinator(cluster, 'transaction', transactionalId);
    const call = {
      channel: CHANNEL,
      check: ({ error }: { error: number }) => check(error, `start the producer ${transactionalId}`),
    };
    const identity = await retrying(() => coordinator.send(InitProducerId, { transactionalId, timeoutMs }, call), {
      timeoutMs: REQUEST_TIMEOUT_MS,
      signal,
      retryIf: (error) => wasAnswered(error) && !isStuck(error),
    });
    return new Transactions(coordinator, options.group, identity);
  }

  private constructor(coordinator: Coordinator, group: Coordinator, identity: ProducerIdentity) {
    this.transactionalId = coordinator.key;
    this.producerId = identity.producerId;
    this.producerEpoch = identity.producerEpoch;
    this.#coordinator = coordinator;
    this.#group = group;
  }

  async enlist(partitions: readonly TopicPartition[]): Promise<void> {
    const request = { ...this.#identity(), topics: byTopic(partitions, ({ partition }) => partition) };
    let culprits = new Map<string, BrokerError>();
    try {
      await this.#send(this.#coordinator, AddPartitionsToTxn, request, (body) => {
        const refused = refusals(body).filter(({ error }) => error !== Code.operationNotAttempted);
        culprits = new Map(refused.map(({ topic, error }) => [topic, new BrokerError(error, `write to ${topic}`)]));
        for (const { topic, error } of [...refused, ...refusals(body)]) check(error, `write to ${topic}`);
      });
    } catch (error) {
      if (!hasCode(error, Code.unknownTopic) && !isTopicFault(error)) throw error;
      throw new TopicError([...culprits.keys()], error as BrokerError, culprits);
    }
  }

  /** Commits the open transaction with these offsets, if `generation` is still the group's. */
  async commit(generation: Generation, offsets: readonly OffsetCommit[]): Promise<void> {
    const identity = this.#identity();
    const group = this.#group.key;
    await this.#send(this.#coordinator, AddOffsetsToTxn, { ...identity, group }, ({ error }) =>
      check(error, `commit to the group ${group}`),
    );
    const topics = byTopic(offsets, (offset) => offset);
    await this.#send(this.#group, TxnOffsetCommit, { ...identity, ...generation, group, topics }, (body) => {
      for (const { topic, error } of refusals(body)) check(error, `commit the position in ${topic}`);
    });
    await this.end();
  }

  /** Commits the open transaction as it is. */
  async end(): Promise<void> {
    await this.#send(this.#coordinator, EndTxn, { ...this.#identity(), commit: true }, ({ error }) =>
      check(error, 'commit the transaction'),
    );
  }

  /** Stops all retries. */
  abandon(): void {
    this.#spent.abort();
  }

  #identity(): ProducerIdentity & { transactionalId: string } {
    return { transactionalId: this.transactionalId, producerId: this.producerId, producerEpoch: this.producerEpoch };
  }

  async #send<Request, Body>(
    to: Coordinator,
    api: Api<Request, Body>,
    request: Request,
    verify: (body: Body) => void,
  ): Promise<void> {
    await retrying(() => to.send(api, request, { channel: CHANNEL, check: verify }), {
      timeoutMs: REQUEST_TIMEOUT_MS / 2,
      signal: this.#spent.signal,
      retryIf: wasAnswered,
    });
  }
}

function wasAnswered(error: Error): boolean {
  return !(error instanceof ConnectionError);
}

function refusals({ topics }: Decoded<typeof TxnOffsetCommit.response>): { topic: string; error: number }[] {
  return topics.flatMap(({ name, partitions }) =>
    partitions.filter(({ error }) => error !== 0).map(({ error }) => ({ topic: name, error })),
  );
}
