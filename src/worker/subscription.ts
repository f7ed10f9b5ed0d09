import { isReservedTopic, ownTopicTest, redriveTopicOf, type StatePart } from '../api/names.ts';
import type { Route } from '../api/route.ts';
import { type Cluster, NO_TOPIC_ID } from '../kafka/cluster.ts';
import { BrokerError, Code } from '../kafka/errors.ts';
import type { KnownPartition } from '../kafka/fetch.ts';
import { ApiVersions } from '../kafka/protocol/admin.ts';
import { checkVersions, WORKER_NEEDS } from '../kafka/versions.ts';
import { topicTestOf } from '../router/index.ts';
import { StallError } from './stall.ts';

/** One of a stateful rule's topics. `rule` is an index into the plan's stateful rules. */
export interface Stage {
  readonly rule: number;
  readonly part: StatePart;
}

export interface SourceTopic {
  readonly name: string;
  readonly id: string;
  readonly partitions: number;
  /** The indexes of the sources that read it. None for the route's own topics. */
  readonly sources: readonly number[];
  readonly stage?: Stage | undefined;
}

/** A route's sources as they stand in the cluster. */
export interface SourceView {
  /** Sorted by name. */
  readonly topics: readonly SourceTopic[];
  /** About a listed topic that cannot be read. */
  readonly problem: string | undefined;
}

export function partitionsOf(topics: readonly SourceTopic[]): KnownPartition[] {
  return topics.flatMap(({ name, id, partitions }) =>
    Array.from({ length: partitions }, (_, partition) => ({ topic: name, topicId: id, partition })),
  );
}

/** Returns a function that looks the route's source topics up anew. */
export function watchSources(route: Route, cluster: Cluster): () => Promise<SourceView> {
  const { sources } = route.spec;
  const isOwn = ownTopicTest(route);
  const redrive = redriveTopicOf(route);
  const listed = sources.flatMap(({ topics }) => topics ?? []);
  const matchers = sources.map((source) => {
    const names = topicTestOf(source);
    return source.topics ? names : (name: string) => !isOwn(name) && !isReservedTopic(name) && names(name);
  });
  const hasPattern = sources.some(({ topicPattern }) => topicPattern !== undefined);
  let isFit = false;

  return async () => {
    // This is a worker's first request, so a broker that falls short is refused before anything is written to it.
    if (!isFit) checkVersions('the Kafka broker', (await cluster.sendToAny(ApiVersions, {})).apis, WORKER_NEEDS);
    isFit = true;
    const named = await cluster.describe([...listed, redrive]);
    const topics = (hasPattern ? await cluster.describe('all') : named)
      .filter(({ error }) => error === 0)
      .map(({ name, id, partitions }) => {
        const readers = matchers.flatMap((matches, index) => (matches(name) ? [index] : []));
        return { name, id, partitions: partitions.length, sources: readers };
      })
      .filter((topic) => topic.sources.length > 0 || topic.name === redrive)
      .toSorted((a, b) => (a.name < b.name ? -1 : 1));
    const nameless = topics.find(({ id }) => id === NO_TOPIC_ID);
    if (nameless) {
      throw new StallError(
        `the topic ${nameless.name} has no id; raise the brokers' inter.broker.protocol.version to 3.1 or later`,
      );
    }
    const failed = named.find(({ name, error }) => error !== 0 && name !== redrive);
    return { topics, problem: failed && describeProblem(failed.name, failed.error) };
  };
}

function describeProblem(topic: string, code: number): string {
  if (code === Code.unknownTopic) return `the source topic ${topic} does not exist; create it, or correct its name`;
  return new BrokerError(code, `read the source topic ${topic}`).message;
}
