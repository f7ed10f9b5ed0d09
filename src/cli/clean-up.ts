import { deadLetterTopicOf, groupOf, ownTopicsOf } from '../api/names.ts';
import { duration, durationMs } from '../api/scalars.ts';
import type { Cluster } from '../kafka/cluster.ts';
import { KafkaError } from '../kafka/errors.ts';
import { deleteGroup, deleteTopic, type Removal } from '../kafka/removal.ts';
import { pause } from '../kafka/waiting.ts';
import { openCluster } from '../sinks/kafka/open-cluster.ts';
import { environmentOf, type Folders } from '../worker/environment.ts';
import { UsageError, UserError } from './errors.ts';
import { loadRoute } from './route-file.ts';
import { brokersFlag } from './run-options.ts';
import { print } from './stdout.ts';

export interface CleanUpOptions extends Folders {
  readonly name?: string;
  readonly brokers?: string;
  readonly wait: string;
  readonly dryRun?: boolean;
}

const ASK_EVERY_MS = 500;

export async function cleanUp(file: string, options: CleanUpOptions): Promise<void> {
  const waitMs = waitFlag(options.wait);
  const brokers = options.brokers === undefined ? undefined : brokersFlag(options.brokers);
  const { route } = await loadRoute(file, options.name);
  const group = groupOf(route);
  const topics = ownTopicsOf(route).filter((topic) => topic !== deadLetterTopicOf(route));
  if (options.dryRun) {
    await print([`group ${group}`, ...topics.map((topic) => `topic ${topic}`), ''].join('\n'));
    return;
  }

  const { kafka } = route.spec;
  const cluster = openCluster({ ...kafka, brokers: brokers ?? kafka.brokers }, environmentOf(options));
  try {
    // The group goes first: Kafka refuses that while it has members, who would need the topics.
    await print(`group ${group} ${await deleteOnceEmpty(cluster, group, waitMs)}\n`);
    for (const topic of topics) await print(`topic ${topic} ${await deleteTopic(cluster, topic)}\n`);
  } catch (error) {
    throw error instanceof KafkaError ? new UserError(error.message) : error;
  } finally {
    cluster.close();
  }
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

function waitFlag(text: string): number {
  if (duration.safeParse(text).success) return durationMs(text);
  throw new UsageError(`--wait must be a duration such as 30s, not "${text}"`);
}
