import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import type { CommandRequest } from '../../api/inspection.ts';
import type { Folders } from '../../worker/environment.ts';
import type { Asker } from './server.ts';

/** How this process was told to reach its route. */
export interface OwnRoute extends Folders {
  readonly file: string;
  readonly name?: string | undefined;
  readonly brokers?: string | undefined;
}

let isRunning = false;

/**
 * Runs dead-letters or redrive for someone who can reach neither Kafka nor the Secrets. A process of its own keeps a
 * long search off the worker's thread, and only one runs at a time, since it counts against the pod's memory.
 */
export async function runCommand({ command, flags }: CommandRequest, route: OwnRoute, asker: Asker): Promise<void> {
  if (isRunning)
    throw new Error('this pod is running dead-letters or redrive for someone else. Try again when that has ended');
  const { file, name, brokers, secrets, configMaps } = route;
  const given = Object.entries({ ...flags, name, brokers, secrets, 'config-maps': configMaps });
  const args = given.flatMap(([flag, value]) =>
    value === undefined ? [] : value === true ? `--${flag}` : `--${flag}=${value}`,
  );
  const child = spawn(process.execPath, [process.argv[1]!, command, ...args, '--', file], {
    stdio: ['ignore', 'pipe', 'pipe'],
    signal: asker.gone,
  });
  const relay = async (name: 'stdout' | 'stderr', output: Readable): Promise<void> => {
    for await (const text of output.setEncoding('utf8')) {
      asker.send({ [name]: text });
      await asker.caughtUp();
    }
  };
  isRunning = true;
  try {
    const [[exit, signal]] = await Promise.all([
      once(child, 'exit'),
      relay('stdout', child.stdout),
      relay('stderr', child.stderr),
    ]);
    if (exit === null)
      throw new Error(`${command} was ended by ${signal}. If the pod is short of memory, raise spec.pod.resources`);
    asker.send({ exit });
  } finally {
    isRunning = false;
  }
}
