import { setTimeout as sleep } from 'node:timers/promises';
import { say } from '../../test/bed/shell.ts';
import { startChild } from '../child.ts';
import { type Progress, steadyRate } from '../figures.ts';
import { manifest, workerArguments } from '../programs.ts';
import type { Trial } from './contest.ts';

const stallSeconds = 60;

/** Runs a worker until it is idle, and gives its steady rate by the group's checkpoints. Secrets and claims are in the trial's folder. */
export async function runWorker({ stage, topic, events, name, folder }: Trial, parts: object): Promise<number> {
  const route = manifest({ bootstrap: stage.bootstrap, input: topic, group: name }, parts);
  const flags = ['--until-idle', '--secrets', folder, '--volumes', folder];
  const start = performance.now();
  const child = startChild([process.execPath, ...workerArguments(route, folder), ...flags]);

  const samples: Progress[] = [{ seconds: 0, records: 0 }];
  try {
    for (let ended = false; !ended;) {
      await sleep(100);
      ended = child.ending() !== undefined;
      const offsets = (await stage.kafka.groupOffsets(name)).filter((each) => each.topic === topic);
      const records = offsets.reduce((sum, { offset }) => sum + offset, 0);
      const seconds = (performance.now() - start) / 1000;
      const last = samples.at(-1)!;
      // Checkpoints move in steps, so only the moments at which they move are true samples.
      if (records > last.records) samples.push({ seconds, records });
      else if (seconds - last.seconds > stallSeconds)
        throw new Error(`It stalled at ${records} records:\n${child.log()}`);
    }
    if (child.ending() !== 0) throw new Error(`It ended with ${child.ending()}:\n${child.log()}`);
    if (samples[1]!.records > 0.2 * events.count) {
      say('Its first checkpoint was past 20% of the records, so this rate includes start-up. Raise --count.');
    }
    return steadyRate(samples, events.count);
  } finally {
    await child.stop();
  }
}
