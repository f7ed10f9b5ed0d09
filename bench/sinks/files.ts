import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { partitions } from '../stage.ts';
import { priority } from '../workloads/priority/workload.ts';
import type { Contest, Outcome, Trial } from './contest.ts';
import { linesOf } from './events.ts';
import { runWorker } from './worker.ts';

export const files: Contest = {
  description: 'three-way split into directories of plain lines',
  count: 3_000_000,
  warmUp: 1 / 8,
  baselineName: 'Kafka to Kafka',
  start: () => Promise.resolve({ sink: toFiles, baseline: toKafka, stop: () => Promise.resolve() }),
};

const routeOf = ({ stage, topic, name }: Trial) =>
  priority.route({ bootstrap: stage.bootstrap, input: topic, outputPrefix: `${name}-`, group: name });

async function toFiles(trial: Trial): Promise<Outcome> {
  const volume = join(trial.folder, 'volume');
  mkdirSync(volume);
  const sinks = [{ name: 'by-priority', from: priority.outputs, files: { claimName: 'volume', path: '{stream}' } }];
  const recordsPerSecond = await runWorker(trial, { ...routeOf(trial), sinks });
  return { recordsPerSecond, faults: await trial.events.faults(finishedLines(volume)) };
}

/** A line in the wrong directory is left out, and so counts as missing. */
async function* finishedLines(volume: string): AsyncGenerator<string[]> {
  for (const output of priority.outputs) {
    const mark = `"priority":"${output.toUpperCase()}"`;
    for (const file of readdirSync(join(volume, output)).filter((name) => !name.startsWith('.'))) {
      for await (const lines of linesOf(join(volume, output, file))) yield lines.filter((line) => line.includes(mark));
    }
  }
}

async function toKafka(trial: Trial): Promise<Outcome> {
  const { kafka, witness } = trial.stage;
  const topics = priority.outputs.map((output) => `${trial.name}-${output}`);
  for (const topic of topics) await kafka.createTopic(topic, { partitions });
  const recordsPerSecond = await runWorker(trial, routeOf(trial));
  const faults = await witness.faults(topics, trial.events.count);
  for (const topic of topics) await kafka.deleteTopic(topic);
  return { recordsPerSecond, faults };
}
