import { checkpointTopicOf, deadLetterTopicOf, groupOf, ownTopicsOf } from '../api/names.ts';
import type { Route } from '../api/route.ts';
import { statefulKindOf } from '../api/stateful.ts';
import type { Cluster } from '../kafka/cluster.ts';
import { Code, hasCode, KafkaError } from '../kafka/errors.ts';
import { deleteGroup, deleteTopic, type Removal } from '../kafka/removal.ts';
import { pause } from '../kafka/waiting.ts';
import { openCluster } from '../sinks/kafka/open-cluster.ts';
import { environmentOf, type Folders } from '../worker/environment.ts';
import { Ledger } from '../worker/ledger.ts';
import { StallError } from '../worker/stall.ts';
import { allStateTopics } from '../worker/state/eras.ts';
import { UserError } from './errors.ts';
import { loadRoute } from './route-file.ts';
import { brokersFlag, durationFlag } from './flags.ts';
import { note, print } from './stdout.ts';
import { printable } from './terminal.ts';

export interface CleanUpOptions extends Folders {
  readonly name?: string;
  readonly brokers?: string;
  readonly wait: string;
  readonly dryRun?: boolean;
}

const ASK_EVERY_MS = 500;

export async function cleanUp(file: string, options: CleanUpOptions): Promise<void> {
  const waitMs = durationFlag('--wait', options.wait);
  const brokers = options.brokers === undefined ? undefined : brokersFlag(options.brokers);
  const { route } = await loadRoute(file, options.name);
  const { kafka } = route.spec;
  const cluster = openCluster({ ...kafka, brokers: brokers ?? kafka.brokers }, environmentOf(options));
  try {
    await (options.dryRun ? list(cluster, route) : remove(cluster, route, waitMs));
  } catch (error) {
    throw isExpected(error) ? new UserError(error.message) : error;
  } finally {
    cluster.close();
  }
}

/** Names what it can even with no way to Kafka. */
async function list(cluster: Cluster, route: Route): Promise<void> {
  const ofRules = await ruleTopics(cluster, route).catch((error: unknown) => {
    if (!isExpected(error)) throw error;
    return unlisted(route, error);
  });
  const topics = [...ofRules, ...fixedTopics(route)].map((topic) => `topic ${printable(topic)}`);
  await print([`group ${groupOf(route)}`, ...topics, ''].join('\n'));
}

async function remove(cluster: Cluster, route: Route, waitMs: number): Promise<void> {
  const group = groupOf(route);
  // The group goes first: Kafka refuses that while it has members, who would need the topics.
  await print(`group ${group} ${await deleteOnceEmpty(cluster, group, waitMs)}\n`);
  const ofRules = await ruleTopics(cluster, route).catch((error: unknown) => {
    // Delete alone is enough to clean up after a stateless route.
    if (!hasCode(error, Code.topicAuthorizationFailed) || route.spec.rules?.some(statefulKindOf)) throw error;
    return unlisted(route, error as Error);
  });
  // The checkpoint topic outlives those that it lists, so that a clean-up which is cut short can be repeated.
  for (const topic of [...ofRules, ...fixedTopics(route)]) {
    await print(`topic ${printable(topic)} ${await deleteTopic(cluster, topic)}\n`);
  }
}

function fixedTopics(route: Route): string[] {
  return ownTopicsOf(route).filter((topic) => topic !== deadLetterTopicOf(route));
}

/** Also those of rules that have left the spec. */
async function ruleTopics(cluster: Cluster, route: Route): Promise<string[]> {
  const ledger = new Ledger(cluster, checkpointTopicOf(route));
  // To read the ledger would create it.
  const { error } = (await cluster.describe([ledger.topic]))[0]!;
  return error === Code.unknownTopic ? [] : allStateTopics(ledger, groupOf(route));
}

function unlisted(route: Route, { message }: Error): string[] {
  const source = checkpointTopicOf(route);
  note(`Any topics of stateful rules are left out, as only ${source} lists them: ${message}`);
  return [];
}

function isExpected(error: unknown): error is Error {
  return error instanceof KafkaError || error instanceof StallError;
}

/** A worker that was killed stays a member until its session times out. */
async function deleteOnceEmpty(cluster: Cluster, group: string, waitMs: number): Promise<Removal> {
  for (const deadline = Date.now() + waitMs; ; await pause(ASK_EVERY_MS)) {
    const outcome = await deleteGroup(cluster, group);
    if (outcome !== 'in use') return outcome;
    if (Date.now() >= deadline)
      throw new UserError(`the group ${group} has members, so nothing was removed: stop whatever uses it`);
  }
}
