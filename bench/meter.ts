import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaClient } from '../test/bed/client.ts';
import { type Child, startChild, usageOf } from './child.ts';
import type { Sample } from './figures.ts';

const stallSeconds = 60;

export interface Goal {
  topics: string[];
  count: number;
  /** Given for a workload that shuffles, whose samples then tell when the program joined this group. */
  group?: string;
}

/** Runs commands until `count` records are committed to the topics, sampling their progress and their use of the machine. */
export async function meter(
  commands: string[][],
  kafka: KafkaClient,
  { topics, count, group }: Goal,
): Promise<Sample[]> {
  const start = performance.now();
  const children = commands.map((command) => startChild(command));
  const failure = (what: string) => new Error(`${what}:\n${children.map((child) => child.log()).join('\n')}`);
  const samples: Sample[] = [];
  let moved = { seconds: 0, records: 0 };
  let joined = false;
  // Each step of a shuffle waits for a commit, so the last results may come that much after the others.
  const settleSeconds = group ? 3 : 1;
  try {
    for (;;) {
      // Asking about many topics is work for the broker, which the program would pay for.
      await sleep(Math.max(moved.records === 0 ? 25 : 200, topics.length / 2));
      const records = await kafka.countOffsets(topics, { isolation: 'read_uncommitted' });
      if (group) joined ||= (await kafka.describeGroup(group)).state === 'Stable';
      const seconds = (performance.now() - start) / 1000;
      const ended = children.find((child) => child.ending() !== undefined);
      if (ended) throw failure(`It ended with ${ended.ending()} after ${records} records`);
      samples.push({ seconds, records, joined, ...usageOfAll(children) });
      if (records !== moved.records) moved = { seconds, records };
      const quiet = seconds - moved.seconds;
      // Transaction markers take offsets too, so the count alone does not show that the last record is out.
      if (records >= count && quiet >= settleSeconds && (await kafka.countOffsets(topics)) === records) return samples;
      if (records > 2 * count + 10_000) throw failure(`It wrote ${records} records for ${count}`);
      if (quiet > stallSeconds) throw failure(`It stalled at ${records} of ${count} records`);
    }
  } finally {
    await Promise.all(children.map((child) => child.stop()));
  }
}

function usageOfAll(children: Child[]): Pick<Sample, 'cpuSeconds' | 'peakMiB'> {
  return children
    .map((child) => usageOf(child.process.pid!))
    .reduce((a, b) => ({ cpuSeconds: a.cpuSeconds + b.cpuSeconds, peakMiB: a.peakMiB + b.peakMiB }));
}
