import { randomBytes } from 'node:crypto';
import { expect, inject, test } from 'vitest';
import { Cluster } from '../../src/kafka/cluster.ts';
import { compress, COMPRESSIONS, prepareCompression } from '../../src/kafka/compression.ts';
import { Produce } from '../../src/kafka/protocol/data.ts';
import { handMadeBatch } from '../kafka/batches.ts';
import { TestRoute, useKafka, values } from '../worker/harness.ts';
import { varint } from './fuzz.ts';
import { HEAP_OPTION, peakMibOf, POD_MIB } from './memory.ts';

const kafka = useKafka();
const MIB = 2 ** 20;

/** A sound batch of one record, packed a mebibyte at a time, so that the test never holds all of it. */
function batchOf(name: 'gzip' | 'zstd', mebibytes: number) {
  const fields = Buffer.concat([Buffer.of(0, 0, 0), varint(-1), varint(mebibytes * MIB)]);
  const head = Buffer.concat([varint(fields.length + mebibytes * MIB + 1), fields]);
  const piece = compress(name, Buffer.alloc(MIB, 'a'));
  const body = Buffer.concat([compress(name, head), ...Array(mebibytes).fill(piece), compress(name, Buffer.of(0))]);
  return handMadeBatch({ values: [''], attributes: COMPRESSIONS.indexOf(name), body });
}

test("bombs hold their own partitions and huge records become dead letters, within a pod's memory", async () => {
  await prepareCompression('zstd');
  const route = new TestRoute({
    sources: [{ name: 'in', topics: ['@-in'], format: 'bytes' }],
    sinks: [{ name: 'out', kafka: { topic: 'out-@', compression: 'none' } }],
  });
  route.launcher = ['env', `NODE_OPTIONS=${HEAP_OPTION}`];
  await kafka().createTopic(route.input, { partitions: 4, config: { 'max.message.bytes': String(20 * MIB) } });
  const cluster = new Cluster([inject('kafka')]);
  const [leader] = (await cluster.describe([route.input]))[0]!.partitions.map((partition) => partition.leader);
  const partitions = [batchOf('zstd', 600), batchOf('gzip', 100), batchOf('zstd', 63)].map((records, partition) => ({
    partition,
    records,
  }));
  const topics = [{ name: route.input, partitions }];
  const reply = await cluster.send(leader!, 'test', Produce, {
    transactionalId: null,
    acks: -1,
    timeoutMs: 30_000,
    topics,
  });
  cluster.close();
  expect(reply.topics[0]!.partitions.map(({ error }) => error)).toEqual([0, 0, 0]);
  const config = { 'max.request.size': String(20 * MIB) };
  await kafka().produce(route.input, [{ partition: 3, value: randomBytes(8 * MIB) }], { config });
  // Java's own framing of each compression, with several blocks in it.
  const after = (['gzip', 'snappy', 'lz4', 'zstd'] as const).map((name) => ({ name, value: name.repeat(50_000) }));
  for (const [at, { name, value }] of after.entries()) {
    const records = [at % 2, 2 + (at % 2)].map((partition) => ({ partition, value }));
    await kafka().produce(route.input, records, { compression: name });
  }

  const worker = route.start();
  const status = await worker.until(
    'all that can be routed',
    ({ deadLetters, sinks }) => deadLetters === 2 && sinks[0]!.delivered === 4 && sinks[0]!.message,
  );
  expect(status.sinks[0]!.message).toMatch(
    /-in\/[01], the batch at offset 0 cannot be read: \w+: it unpacks to over 64 MiB/,
  );
  await expect
    .poll(async () =>
      values(await kafka().read(`out-${route.name}`))
        .map(String)
        .toSorted(),
    )
    .toEqual(after.map(({ value }) => value).toSorted());
  expect(peakMibOf(worker.child.pid!)).toBeLessThan(POD_MIB);
  expect(await worker.stop()).toBe(0);
  const offsets = await kafka().groupOffsets(route.group);
  expect(offsets.toSorted((a, b) => a.partition - b.partition).map(({ offset }) => offset)).toEqual([0, 0, 3, 3]);
});
