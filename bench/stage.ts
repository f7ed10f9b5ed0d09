import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectClient, type KafkaClient } from '../test/bed/client.ts';
import { startKafka } from '../test/bed/kafka.ts';
import { run, step } from '../test/bed/shell.ts';
import { uniqueName } from '../test/bed/wait.ts';
import { prepareWitness, type Witness } from './witness.ts';
import type { Job, Workload } from './workload.ts';

/** Check.java knows this number too. */
export const partitions = 6;

export interface Stage {
  workload: Workload;
  bootstrap: string;
  kafka: KafkaClient;
  witness: Witness;
}

export interface Input {
  topic: string;
  count: number;
  /** The output records that it should give. */
  results: number;
}

/** What one run has to itself. */
export interface Run {
  job: Job;
  outputs: string[];
  folder: string;
}

/** Runs `use` beside a new broker. */
export async function withStage<T>(workload: Workload, use: (stage: Stage) => Promise<T>): Promise<T> {
  const broker = await step('Starting Kafka', () => startKafka({ jvmFlags: ['-Xms1g', '-Xmx1g'] }));
  const { bootstrap } = broker;
  const kafka = await connectClient(bootstrap);
  try {
    return await use({ workload, bootstrap, kafka, witness: await prepareWitness(workload, bootstrap) });
  } finally {
    await kafka.close();
    await broker.stop();
  }
}

export async function load({ workload, kafka, witness }: Stage, count: number): Promise<Input> {
  const topic = uniqueName('input');
  await kafka.createTopic(topic, { partitions });
  const results = workload.results?.(count) ?? count;
  if (count > 0) await step(`Loading ${count} records`, () => witness.load(topic, results));
  return { topic, count, results };
}

/** Gives `measure` a new group, topics and folder. Its figures count only if the output is then right. */
export async function checkedRun<T>(
  { workload, bootstrap, kafka, witness }: Stage,
  input: Input,
  measure: (run: Run) => Promise<T>,
): Promise<T> {
  const group = uniqueName('bench');
  const job = { bootstrap, input: input.topic, outputPrefix: `${group}-`, group };
  const outputs = workload.outputs.map((output) => job.outputPrefix + output);
  await kafka.createTopics(outputs, { partitions: workload.outputPartitions ?? partitions });
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-bench-'));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', removeFolder);
  try {
    // Keeps the writing back of earlier data out of the measurement.
    await run('sync', ['--file-system', folder]);
    const figures = await measure({ job, outputs, folder });
    const faults = await witness.faults(outputs, input.results);
    if (faults.length > 0) throw new Error(`Its output is wrong: ${faults.join(', ')}.`);
    await kafka.deleteTopics((await kafka.listTopics()).filter((topic) => topic.startsWith(group)));
    return figures;
  } finally {
    process.off('exit', removeFolder);
    removeFolder();
  }
}

/** The entrants take turns, so that a slow spell of the machine falls on all of them. */
export async function inTurns<Entrant, T>(
  entrants: Map<string, Entrant>,
  repeats: number,
  measure: (entrant: Entrant, name: string) => Promise<T>,
): Promise<Map<string, T[]>> {
  const runs = new Map([...entrants.keys()].map((name) => [name, [] as T[]]));
  for (let round = 1; round <= repeats; round++) {
    for (const [name, entrant] of entrants) {
      runs.get(name)!.push(await step(`${name}, run ${round} of ${repeats}`, () => measure(entrant, name)));
    }
  }
  return runs;
}
