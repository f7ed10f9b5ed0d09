import { expect } from 'vitest';
import type { WorkerStatus } from '../../src/api/worker-status.ts';
import type { KafkaClient } from '../bed/client.ts';
import type { TestRoute, WorkerProcess } from './harness.ts';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
/** Event time starts years ago, so that a clock which follows the wall's shows at once. */
export const START = Date.UTC(2020, 0, 1);

/** A source that reads `@-<name>` and takes event time from the field `at`. */
export const timedSource = (name: string, fields: object = {}) => ({
  name,
  topics: [`@-${name}`],
  eventTime: 'value.at',
  lateness: '0s',
  idleAfter: 'Never',
  ...fields,
});

/** A record whose event time is so long after `START`. */
export const eventAt = (after: number, fields: object = {}, partition?: number) => ({
  value: JSON.stringify({ at: START + after, ...fields }),
  partition,
});

export const pairByRide = (within: string, fields: object = {}) => ({
  by: 'value.ride',
  left: "value.kind == 'START'",
  right: "value.kind == 'END'",
  within,
  ...fields,
});

/** A sink that writes a stream to `@-<name>`. */
export const sinkOf = (stream: string, name = stream, fields: object = {}) => ({
  name,
  from: [stream],
  kafka: { topic: `@-${name}` },
  ...fields,
});

export const ruleIn = ({ rules }: WorkerStatus, name: string) => rules!.find((rule) => rule.name === name)!;

export async function readJson(kafka: KafkaClient, topic: string) {
  return (await kafka.read(topic)).map(({ value }) => JSON.parse(value!));
}

/** The topics that Kafka has for a rule, of any era. */
export async function topicsOf(kafka: KafkaClient, route: TestRoute, rule: string) {
  return (await kafka.listTopics()).filter((topic) => topic.startsWith(`${route.group}.${rule}.`));
}

export async function topicOf(kafka: KafkaClient, route: TestRoute, rule: string, kind: string) {
  const found = async () => (await topicsOf(kafka, route, rule)).filter((topic) => topic.endsWith(`.${kind}`));
  await expect.poll(found).toHaveLength(1);
  return (await found())[0]!;
}

/** The samples of /metrics, by name and labels, without the prefix. */
export async function metricsOf(worker: WorkerProcess) {
  const text = await (await worker.get('/metrics')).text();
  return Object.fromEntries(
    [...text.matchAll(/^streamroute_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, +value!]),
  );
}
