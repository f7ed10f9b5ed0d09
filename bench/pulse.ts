import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { quickJvm } from '../test/bed/java.ts';
import { kafkaJars } from '../test/bed/kafka-jars.ts';
import { javaArguments } from './java.ts';

export interface PulseOptions {
  readonly bootstrap: string;
  readonly input: string;
  readonly output: string;
  readonly partitions: number;
  readonly perSecond: number;
}

/** Steady traffic into a route, and a read_committed reader behind it, both with Kafka's Java client. */
export interface Pulse {
  /** The longest that any partition has been silent since this was last asked, in milliseconds. */
  gap(): Promise<number>;
  end(): Promise<{ sent: number; lost: number; repeated: number; outOfOrder: number }>;
}

export async function startPulse({ bootstrap, input, output, partitions, perSecond }: PulseOptions): Promise<Pulse> {
  const path = await javaArguments({ className: 'Pulse', folders: [] }, 'java/pauses', await kafkaJars());
  const args = [...quickJvm, ...path, 'Pulse', bootstrap, input, output, `${partitions}`, `${perSecond}`];
  const child = spawn('java', args, { stdio: ['pipe', 'pipe', 'inherit'] });
  process.once('exit', () => child.kill('SIGKILL'));
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const ask = async <Answer>(command: string): Promise<Answer> => {
    child.stdin.write(`${command}\n`);
    const answer = await answers.next();
    if (answer.done) throw new Error('The Java client has ended.');
    return JSON.parse(answer.value) as Answer;
  };
  return { gap: () => ask('gap'), end: () => ask('end') };
}
