import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectClient, type KafkaClient } from '../test/bed/client.ts';
import { startKafka } from '../test/bed/kafka.ts';
import { run, say, step } from '../test/bed/shell.ts';
import { uniqueName } from '../test/bed/wait.ts';
import { figuresOf, shuffledFiguresOf, type Figures } from './figures.ts';
import { meter } from './meter.ts';
import type { Launch } from './programs.ts';
import { summary } from './report.ts';
import { prepareWitness, type Witness } from './witness.ts';
import type { Workload } from './workload.ts';

export const partitions = 6;

export interface Stage {
  workload: Workload;
  bootstrap: string;
  kafka: KafkaClient;
  witness: Witness;
}

interface Input {
  topic: string;
  count: number;
  /** The output records that it should give. */
  results: number;
}

/** Runs each program `repeats` times on one new broker and one input. Wrong output ends the comparison. */
export function compare(
  workload: Workload,
  launches: Map<string, Launch>,
  { count, repeats }: { count: number; repeats: number },
): Promise<Map<string, Figures[]>> {
  return withStage(workload, async (stage) => {
    // Otherwise the first program would pay for the broker's JIT and internal topics.
    const warmUp = await load(stage, Math.ceil(count / 8));
    for (const [name, launch] of launches) await step(`Warming up with ${name}`, () => measure(stage, launch, warmUp));

    const input = await load(stage, count);
    const runs = new Map([...launches.keys()].map((name) => [name, [] as Figures[]]));
    // The programs take turns, so that a slow spell of the machine falls on all of them.
    for (let round = 1; round <= repeats; round++) {
      for (const [name, launch] of launches) {
        const figures = await step(`${name}, run ${round} of ${repeats}`, () => measure(stage, launch, input));
        say(`${name}: ${summary(figures)}; output correct`);
        runs.get(name)?.push(figures);
      }
    }
    return runs;
  });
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
  await step(`Loading ${count} records`, () => witness.load(topic, results));
  return { topic, count, results };
}

async function measure({ workload, bootstrap, kafka, witness }: Stage, launch: Launch, input: Input): Promise<Figures> {
  const group = uniqueName('bench');
  const job = { bootstrap, input: input.topic, outputPrefix: `${group}-`, group };
  const outputs = workload.outputs.map((output) => job.outputPrefix + output);
  for (const topic of outputs) await kafka.createTopic(topic, { partitions });
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-bench-'));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', removeFolder);
  try {
    // Keeps the writing back of earlier data out of the measurement.
    await run('sync', ['--file-system', folder]);
    const { count, results } = input;
    const goal = { topics: outputs, count: results, ...(workload.results && { group }) };
    const samples = await meter(launch(job, folder), kafka, goal);
    const faults = await witness.faults(outputs, results);
    if (faults.length > 0) throw new Error(`Its output is wrong: ${faults.join(', ')}.`);
    for (const topic of await kafka.listTopics()) if (topic.startsWith(group)) await kafka.deleteTopic(topic);
    return workload.results ? shuffledFiguresOf(samples, count, results) : figuresOf(samples, count);
  } finally {
    process.off('exit', removeFolder);
    removeFolder();
  }
}
