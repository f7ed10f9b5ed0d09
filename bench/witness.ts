import { kafkaJars } from '../test/bed/kafka-jars.ts';
import { run } from '../test/bed/shell.ts';
import { javaArguments } from './java.ts';
import type { Workload } from './workload.ts';

/** Writes a workload's input and judges its output, with Kafka's Java client. A `count` is of the dataset's ids. */
export interface Witness {
  load(topic: string, count: number): Promise<unknown>;
  /** Writes the same values to a file, one a line. */
  dump(file: string, count: number): Promise<unknown>;
  /** What is wrong with the output, such as "3 missing". Empty when it is right. */
  faults(topics: string[], count: number): Promise<string[]>;
}

export async function prepareWitness({ dataset }: Pick<Workload, 'dataset'>, bootstrap: string): Promise<Witness> {
  const java = ['-Xmx512m', '-XX:+UseSerialGC', ...(await javaArguments(dataset, 'java/witness', await kafkaJars()))];
  const tool = (name: string, count: number, topics: string[]) =>
    run('java', [...java, name, bootstrap, dataset.className, String(count), ...topics]);
  return {
    load: (topic, count) => tool('Load', count, [topic]),
    dump: (file, count) => run('java', [...java, 'Dump', dataset.className, String(count), file]),
    async faults(topics, count) {
      const counts = JSON.parse(await tool('Check', count, topics)) as Record<string, number>;
      return Object.entries(counts).flatMap(([fault, records]) => (records > 0 ? [`${records} ${fault}`] : []));
    },
  };
}
