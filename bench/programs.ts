import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { checkout } from '../test/bed/checkout.ts';
import { mavenJars } from '../test/bed/java.ts';
import { javaArguments } from './java.ts';
import type { JavaCode, Job, Workload } from './workload.ts';

/** The command line that does a job. It may keep files in `folder`, and stops on SIGTERM. */
export type Launch = (job: Job, folder: string) => string[];

const jackson = [
  'com.fasterxml.jackson.core:jackson-databind:2.21.7',
  'com.fasterxml.jackson.core:jackson-core:2.21.7',
  'com.fasterxml.jackson.core:jackson-annotations:2.21',
];

const flink = [
  'org.apache.flink:flink-streaming-java:2.2.1',
  'org.apache.flink:flink-clients:2.2.1',
  'org.apache.flink:flink-connector-base:2.2.1',
  'org.apache.flink:flink-connector-kafka:5.0.0-2.2',
];

const streams = ['org.apache.kafka:kafka-streams:4.4.0'];

const throughputJvm = ['-XX:+UseParallelGC', '-Xms1g', '-Xmx1g'];

/** A worker runs with the image's environment. */
const imageSettings = readFileSync(join(checkout, 'Dockerfile'), 'utf8').match(/(?<=^ENV ).*/gm)!;

const COMMIT_MS = 1000;

export const product = 'streamroute';

/** Each gives nothing if the workload is not written for it. */
export const programs: Record<string, (workload: Workload, nodeFlags: string[]) => Promise<Launch | undefined>> = {
  [product]: async (workload, nodeFlags) => worker(workload, nodeFlags),
  flink: async (workload) => workload.flink && peer(workload, 'flink', flink, workload.flink),
  streams: async (workload) => workload.streams && peer(workload, 'kafka-streams', streams, workload.streams),
};

export function worker({ route, commitMs = COMMIT_MS }: Workload, nodeFlags: string[] = []): Launch {
  return (job, folder) => {
    const spec = { commitInterval: `${commitMs}ms`, ...route(job) };
    return ['env', ...imageSettings, process.execPath, ...nodeFlags, ...workerArguments(manifest(job, spec), folder)];
  };
}

/** Writes the route to the folder, and gives the arguments with which Node.js runs it. */
export function workerArguments(route: object, folder: string): string[] {
  const file = join(folder, 'route.yaml');
  writeFileSync(file, stringify(route));
  return [join(checkout, 'bin/streamroute.js'), 'run', file];
}

/** `parts` are the route's rules and sinks. */
export function manifest(job: Omit<Job, 'outputPrefix'>, parts: object): object {
  return {
    apiVersion: 'streamroute.io/v1alpha1',
    kind: 'StreamRoute',
    metadata: { name: 'bench' },
    spec: {
      kafka: { brokers: [job.bootstrap], group: job.group },
      commitInterval: `${COMMIT_MS}ms`,
      sources: [{ name: 'input', topics: [job.input] }],
      ...parts,
    },
  };
}

async function peer(workload: Workload, name: string, libraries: string[], code: JavaCode): Promise<Launch> {
  const settings = [`-Dcompression=${workload.compression ?? 'none'}`, `-Dcommit.ms=${workload.commitMs ?? COMMIT_MS}`];
  const java = await javaArguments(code, 'java/peers', await mavenJars(name, [...libraries, ...jackson]));
  return ({ bootstrap, input, outputPrefix, group }, folder) => {
    const jvm = ['java', ...throughputJvm, ...settings, `-Djava.io.tmpdir=${folder}`, ...java];
    return [...jvm, code.className, bootstrap, input, outputPrefix, group];
  };
}
