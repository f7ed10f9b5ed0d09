import { setTimeout as sleep } from 'node:timers/promises';
import type { Properties } from '../../bed/kafka-settings.ts';
import { ApiKey, type RequestHook } from '../../bed/proxy.ts';
import { between, oneOf } from '../../bed/random.ts';
import { uniqueName, waitFor } from '../../bed/wait.ts';
import { SHORT_TRANSACTIONS } from '../traffic.ts';
import type { Family } from './fault.ts';

const HIGH_WATERMARK = -1;

/** A setting, and then what it was. */
const CHANGES: [Properties, Properties][] = [
  [{ 'max.message.bytes': 2000 }, { 'max.message.bytes': 1_048_588 }],
  [{ 'compression.type': 'zstd' }, { 'compression.type': 'producer' }],
  [{ 'message.timestamp.type': 'LogAppendTime' }, { 'message.timestamp.type': 'CreateTime' }],
  [{ 'min.insync.replicas': 3 }, { 'min.insync.replicas': 2 }],
  [{ 'segment.ms': 200 }, { 'segment.ms': 604_800_000 }],
];

/** Brokers may be down meanwhile. */
const persistently = (work: () => Promise<unknown>) =>
  waitFor('an administrator’s change', () => work().then(() => true), { timeout: 180_000 });

export const topicFaults: Family = {
  async 'add-partitions'({ admin, names, traffic }, random) {
    const topic = oneOf(random, [names.main, names.main, names.out]);
    const total = (await admin.describeTopic(topic)).partitions.length + 1;
    await persistently(() => admin.addPartitions(topic, total).catch(() => admin.describeTopic(topic).then(hasAll)));
    if (topic === names.main) traffic.partitions = total;
    function hasAll({ partitions }: { partitions: unknown[] }) {
      if (partitions.length < total) throw new Error('the partition was not added');
    }
  },

  async 'change-settings'({ admin, names }, random) {
    const [change, before] = oneOf(random, CHANGES);
    // Traffic's own batches would not fit a small limit.
    const topic = oneOf(random, [names.out, names.totals, 'max.message.bytes' in change ? names.out : names.main]);
    await persistently(() => admin.alterTopic(topic, change));
    await sleep(between(random, 2000, 5000));
    await persistently(() => admin.alterTopic(topic, before));
  },

  /** Its producer never comes back, so readers wait until the broker aborts it. */
  async 'abandon-transaction'({ admin, names, traffic }, random) {
    const config = { 'transaction.timeout.ms': between(random, 2000, 5000) };
    await admin.produce(names.main, traffic.take(200), { transaction: uniqueName('abandoned'), config });
  },

  /** An open transaction keeps the cursors back while the records behind it are removed. */
  async 'pass-cursor'({ admin, names: { brief }, traffic }) {
    const transaction = uniqueName('blocker');
    await admin.produce(brief, traffic.take(10, 1), { transaction, config: SHORT_TRANSACTIONS });
    await admin.produce(brief, traffic.takePerishable(500));
    await persistently(() => admin.deleteRecords(brief, 0, HIGH_WATERMARK));
    await admin.abort(transaction).catch(() => {});
    await admin.produce(brief, traffic.takePerishable(500));
  },

  async 'recreate-source'({ admin, names: { brief }, traffic }, random) {
    await admin.produce(brief, traffic.takePerishable(500));
    await persistently(async () => (await admin.listTopics()).includes(brief) && admin.deleteTopic(brief));
    await sleep(between(random, 0, 4000));
    await persistently(async () => (await admin.listTopics()).includes(brief) || admin.createTopic(brief));
    await admin.produce(brief, traffic.takePerishable(500));
  },

  /** No fetch passes until the cleaner has made gaps in what the workers have yet to read. */
  async 'compact-source'({ admin, network, names: { compacted }, traffic }) {
    const first = traffic.next;
    const keyOf = (id: number) => (id % 5 === 0 ? `kept-${id}` : `${first}-${id % 7}`);
    const write = (count: number) => admin.produce(compacted, traffic.takePerishable(count, keyOf));
    const hasGaps = async () => {
      await write(1);
      return (await admin.read(compacted)).filter(({ key }) => key!.startsWith(`${first}-`)).length < 200;
    };
    const cleaned = write(500).then(() => waitFor('the cleaner', hasGaps, { timeout: 8000 }));
    const outcome = cleaned.then(
      () => undefined,
      () => 'missed' as const,
    );
    const hold: RequestHook = ({ apiKey }) => (apiKey === ApiKey.Fetch ? outcome.then(() => {}) : undefined);
    return network.during(hold, () => outcome);
  },
};
