import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import type { KafkaClient, NewRecord } from '../bed/client.ts';
import type { TestRoute } from './harness.ts';

export { seeded } from '../bed/random.ts';

const PRIORITIES = ['critical', 'major', 'minor'];
/** One record in so many has a priority that no branch takes. */
const STRAY = 97;

export const prioritySplit = {
  rules: [{ name: 'priority', split: PRIORITIES.map((name) => ({ name, when: `value.priority == '${name}'` })) }],
  sinks: [{ name: 'out', from: PRIORITIES, kafka: { topic: '@-{stream}', create: { partitions: 3 } } }],
};

const priorityOf = (id: number) => (id % STRAY === 0 ? 'stray' : PRIORITIES[id % 3]!);
export const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);

export function numbered(from: number, to: number): NewRecord[] {
  return range(from, to).map((id) => ({ key: `k${id % 50}`, value: JSON.stringify({ id, priority: priorityOf(id) }) }));
}

/** Writes numbered records until stopped. `stop` gives their count. */
export function startTraffic(kafka: KafkaClient, topic: string, perBurst = 100, from = 0) {
  const state = { sent: from, stopped: false };
  const done = (async () => {
    for (; !state.stopped; state.sent += perBurst) {
      await kafka.produce(topic, numbered(state.sent, state.sent + perBurst));
      await sleep(25);
    }
    return state.sent;
  })();
  const stop = () => ((state.stopped = true), done);
  onTestFinished(() => stop().then(() => {}));
  return { stop };
}

/** What is wrong with the ids that arrived, in their order of arrival, as counts. */
export function faultsIn(ids: readonly number[], wanted: readonly number[]) {
  const seen = new Set(ids);
  const wantedSet = new Set(wanted);
  const last = new Map<number, number>();
  let outOfOrder = 0;
  for (const id of ids) {
    if (id < (last.get(id % 50) ?? -1)) outOfOrder++;
    last.set(id % 50, id);
  }
  const lost = wanted.filter((id) => !seen.has(id)).length;
  return { lost, repeated: ids.length - seen.size, astray: ids.filter((id) => !wantedSet.has(id)).length, outOfOrder };
}

export const NO_FAULTS = { lost: 0, repeated: 0, astray: 0, outOfOrder: 0 };

export async function readIds(kafka: KafkaClient, topic: string) {
  return (await kafka.read(topic)).map(({ value }) => (JSON.parse(value!) as { id: number }).id);
}

/** Every record of `prioritySplit` is in its topic once, in order for each key, and so is every dead letter. */
export async function expectExactlyOnce(kafka: KafkaClient, route: TestRoute, count: number) {
  for (const priority of [...PRIORITIES, 'stray']) {
    const topic = priority === 'stray' ? route.deadLetters : route.topic(priority);
    const wanted = range(0, count).filter((id) => priorityOf(id) === priority);
    // Markers follow a commit a moment later, and until then a reader stops short.
    await expect
      .poll(async () => faultsIn(await readIds(kafka, topic), wanted), { timeout: 20_000, message: topic })
      .toEqual(NO_FAULTS);
  }
}
