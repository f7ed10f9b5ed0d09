import { setTimeout as sleep } from 'node:timers/promises';
import { between, oneOf, type Random, shuffled } from '../../bed/random.ts';
import { waitFor } from '../../bed/wait.ts';
import { BROKERS } from '../stage.ts';
import type { Family, Scene } from './fault.ts';

const INTERNAL = ['__consumer_offsets', '__transaction_state'];

/** As an administrator would, the next broker fault waits for every replica. Otherwise Kafka itself may lose records. */
export function inSync({ admin }: Pick<Scene, 'admin'>): Promise<true> {
  return waitFor('all replicas to be in sync', async () => (await admin.underReplicated()) === 0, { timeout: 180_000 });
}

async function bounce(scene: Scene, brokers: number[], signal: 'SIGKILL' | 'SIGTERM', downMs: number): Promise<void> {
  for (const broker of brokers) await scene.kafka.stopBroker(broker, signal);
  await sleep(downMs);
  await Promise.all(brokers.map((broker) => scene.kafka.startBroker(broker)));
  await inSync(scene);
}

async function moveLeaders({ admin }: Scene, random: Random, topics: string[]): Promise<void> {
  const step = between(random, 1, 2);
  const move = async (topic: string) => {
    const { partitions } = await admin.describeTopic(topic);
    const moves = partitions.map(({ partition, leader }) => ({ partition, to: ((leader - 1 + step) % 3) + 1 }));
    await Promise.all(moves.map(({ partition, to }) => admin.moveLeader(topic, partition, to)));
  };
  await Promise.all(topics.map(move));
}

export const brokerFaults: Family = {
  'kill-broker': (scene, random) => bounce(scene, [oneOf(random, BROKERS)], 'SIGKILL', between(random, 0, 7000)),

  async 'kill-coordinator'(scene, random) {
    const { group } = await waitFor('the coordinator', () => scene.admin.findCoordinators(scene.names.group));
    await bounce(scene, [group], 'SIGKILL', between(random, 0, 7000));
  },

  async 'move-leaders'(scene, random) {
    const { main, out, totals, letters, group } = scene.names;
    const own = (await scene.admin.listTopics()).filter((topic) => topic.startsWith(group));
    await moveLeaders(scene, random, [main, out, totals, letters, ...own]);
  },

  'move-coordinators': (scene, random) => moveLeaders(scene, random, INTERNAL),

  'too-few-replicas': (scene, random) =>
    bounce(scene, shuffled(random, BROKERS).slice(1), 'SIGTERM', between(random, 1000, 6000)),

  async 'rolling-restart'(scene, random) {
    for (const broker of shuffled(random, BROKERS)) await bounce(scene, [broker], 'SIGTERM', 0);
  },
};
