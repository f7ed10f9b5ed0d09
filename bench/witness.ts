import { kafkaJars } from '../test/bed/kafka-jars.ts';
import { run } from '../test/bed/shell.ts';
import { javaArguments } from './java.ts';
import type { Workload } from './workload.ts';

/** In milliseconds. */
export type Delays = Record<'median' | 'p99' | 'most', number>;

/** Writes a workload's input and judges its output, with Kafka's Java client. A `count` is of the dataset's ids. */
export interface Witness {
  load(topic: string, count: number): Promise<unknown>;
  /** Writes the same values to a file, one a line. */
  dump(file: string, count: number): Promise<unknown>;
  /** Writes the input at an even pace, and times its way to the outputs. */
  pace(input: string, outputs: string[], count: number, perSecond: number): Promise<Delays>;
  /** What is wrong with the output, such as "3 missing". Empty when it is right. */
  faults(topics: string[], count: number): Promise<string[]>;
}

export async function prepareWitness(
  { dataset, compression }: Pick<Workload, 'dataset' | 'compression'>,
  bootstrap: string,
): Promise<Witness> {
  const path = await javaArguments(dataset, 'java/witness', await kafkaJars());
  const java = ['-Xmx512m', '-XX:+UseSerialGC', `-Dcompression=${compression ?? 'none'}`, ...path];
  const tool = (name: string, count: number, topics: string[]) =>
    run('java', [...java, name, bootstrap, dataset.className, String(count), ...topics]);
  return {
    load: (topic, count) => tool('Load', count, [topic]),
    dump: (file, count) => run('java', [...java, 'Dump', dataset.className, String(count), file]),
    async pace(input, outputs, count, perSecond) {
      return JSON.parse(await tool('Latency', count, [String(perSecond), input, ...outputs])) as Delays;
    },
    async faults(topics, count) {
      const counts = JSON.parse(await tool('Check', count, topics)) as Record<string, number>;
      return Object.entries(counts).flatMap(([fault, records]) => (records > 0 ? [`${records} ${fault}`] : []));
    },
  };
}
