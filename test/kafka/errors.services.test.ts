import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { RawRecord } from '../../src/formats/record.ts';
import { Cluster } from '../../src/kafka/cluster.ts';
import { ERROR_CODES } from '../../src/kafka/error-codes.ts';
import { BrokerError, ConnectionError, isStalling, TopicError } from '../../src/kafka/errors.ts';
import { fetchFrom } from '../../src/kafka/fetch.ts';
import { listOffsets } from '../../src/kafka/offsets.ts';
import { Sender } from '../../src/kafka/sender.ts';
import { describeRules } from '../../src/kafka/topics.ts';
import { quickJvm } from '../bed/java.ts';
import { kafkaProgram } from '../bed/kafka-jars.ts';
import { startProxy } from '../bed/proxy.ts';
import { uniqueName } from '../bed/wait.ts';
import { json, useKafka } from '../worker/harness.ts';

const kafka = useKafka();

/** Codes of requests that we never send: between brokers, of other kinds of group, and of other administration. */
const NOT_OURS = [4, 11, 54, 57, [60, 67], 77, 80, [83, 86], [91, 96], 98, 99, 101, 102, 104, 105]
  .concat([
    [107, 112],
    [114, 119],
    [121, 136],
  ])
  .map((span) => (typeof span === 'number' ? [span, span] : span));

test("every error of the Java client has its treatment, and is retried if Java's is", async () => {
  const { stdout } = await promisify(execFile)('java', [...quickJvm, '-cp', await kafkaProgram('errors'), 'ErrorList']);
  const theirs = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(' '))
    .map(([code, name, retriable]) => ({ code: Number(code), name, retried: retriable === 'true' }))
    .filter(({ code }) => !NOT_OURS.some(([from, to]) => code >= from! && code <= to!))
    // It marks the partitions beside one that failed, and Java too sends those again.
    .map((error) => (error.name === 'OPERATION_NOT_ATTEMPTED' ? { ...error, retried: true } : error));
  const ours = [...ERROR_CODES].map(([code, { name }]) => ({
    code,
    name,
    retried: new BrokerError(code, 'x').retriable,
  }));
  expect(ours.toSorted((a, b) => a.code - b.code)).toEqual(theirs.toSorted((a, b) => a.code - b.code));
});

test('the manual lists each code under its treatment', () => {
  const sections = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8').split('\n### ');
  for (const { name, treatment } of ERROR_CODES.values()) {
    expect(sections.find((text) => text.toLowerCase().startsWith(treatment))).toContain(`\`${name}\``);
  }
});

async function scene(address: string = inject('kafka')) {
  const topic = uniqueName('errors');
  await kafka().createTopic(topic);
  const cluster = new Cluster([address]);
  onTestFinished(() => cluster.close());
  return { cluster, place: { topic, partition: 0, topicId: (await cluster.describe([topic]))[0]!.id } };
}

/** Changes the first partition in the broker's next reply, for answers that a healthy broker cannot be made to give. */
function editNextReply(cluster: Cluster, changes: object) {
  const exchange = cluster.exchange.bind(cluster);
  vi.spyOn(cluster, 'exchange').mockImplementationOnce(async (...call) => {
    const response = await exchange(...call);
    Object.assign((response.body as { topics: { partitions: object[] }[] }).topics[0]!.partitions[0]!, changes);
    return response;
  });
}

function send(cluster: Cluster, topic: string) {
  const sender = new Sender(cluster, { budgetBytes: Infinity });
  onTestFinished(() => sender.close());
  const content = { key: null, value: Buffer.from('1'), headers: [] };
  const record = RawRecord.of({ topic, partition: 0, offset: 0, timestamp: Date.now() }, content);
  sender.append(sender.outbox(topic, 0), record, { compression: 'none', maxBytes: 1000 });
  return sender.cut();
}

test('a write is repeated, taken as done, blamed on its topic or given up, by its error code', async () => {
  const { cluster, place } = await scene();
  const outcomeOf = async (code: number) => {
    editNextReply(cluster, { error: code });
    const before = await kafka().countOffsets([place.topic]);
    const error: unknown = await send(cluster, place.topic).catch((failure: unknown) => failure);
    if (error === undefined) return `sent ${(await kafka().countOffsets([place.topic])) - before}`;
    return error instanceof TopicError ? 'hold' : isStalling(error) ? 'stall' : 'abort';
  };
  const outcomes: Record<number, string> = {};
  for (const code of [2, 6, 46, 10, 29, 45, 47, 999, 31]) outcomes[code] = await outcomeOf(code);
  expect(outcomes).toEqual({
    2: 'sent 2',
    6: 'sent 2',
    46: 'sent 1',
    10: 'hold',
    29: 'hold',
    45: 'abort',
    47: 'abort',
    999: 'abort',
    31: 'stall',
  });
});

test('no topic is blamed while the whole cluster is down', async () => {
  const proxy = await startProxy(inject('kafka'));
  const { cluster, place } = await scene(proxy.address);
  await proxy.stop();
  await expect(send(cluster, place.topic)).rejects.toBeInstanceOf(ConnectionError);
});

test('a leader that is older than the position does not make it lost', async () => {
  const { cluster, place } = await scene();
  await kafka().produce(place.topic, json(1));
  const item = { place, position: { offset: 5, leaderEpoch: 1 } };
  const { results } = await fetchFrom(cluster, 1, [item], { channel: 'test', maxBytes: 1000, maxWaitMs: 0 });
  expect(results[0]).toMatchObject({ retriable: true, message: expect.stringContaining('UNKNOWN_LEADER_EPOCH') });
});

test('metadata from a broker that is behind brings no deposed leader back, unless the topic is new', async () => {
  const { cluster, place } = await scene();
  editNextReply(cluster, { leader: 2, leaderEpoch: 1 });
  await cluster.describe([place.topic]);
  await cluster.describe('all');
  expect(cluster.partition(place)).toMatchObject({ leader: 2, leaderEpoch: 1 });
  await kafka().deleteTopic(place.topic);
  await kafka().createTopic(place.topic);
  await cluster.describe([place.topic]);
  expect(cluster.partition(place)).toMatchObject({ leader: 1, leaderEpoch: 0 });
});

test('an answer without an offset is asked for again', async () => {
  const { cluster, place } = await scene();
  editNextReply(cluster, { offset: -1 });
  expect([...(await listOffsets(cluster, [place], 'latest')).values()]).toEqual([0]);
});

test('settings that cannot be read for now are not taken to be the defaults', async () => {
  const { cluster } = await scene();
  await expect(describeRules(cluster, [uniqueName('missing')])).rejects.toMatchObject({ code: 3, retriable: true });
});
