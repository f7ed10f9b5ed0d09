import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run, say, step } from '../../test/bed/shell.ts';
import { uniqueName } from '../../test/bed/wait.ts';
import { product } from '../programs.ts';
import { inTurns, load, type Stage, withStage } from '../stage.ts';
import { priority } from '../workloads/priority/workload.ts';
import type { Contender, Contest, Trial } from './contest.ts';
import { Events } from './events.ts';

type Input = Pick<Trial, 'stage' | 'topic' | 'events'>;

/** The rates of the sink and then of its baseline, which take turns. Wrong output ends the comparison. */
export function compareSink(
  contest: Contest,
  { count, repeats }: { count: number; repeats: number },
): Promise<Map<string, number[]>> {
  const scratch = mkdtempSync(join(tmpdir(), 'streamroute-bench-'));
  process.once('exit', () => remove(scratch));
  return withStage(priority, async (stage) => {
    const server = await contest.start();
    try {
      const sides = new Map([
        [product, server.sink],
        [contest.baselineName, server.baseline],
      ]);
      const warmUp = await prepare(stage, Math.ceil(count * contest.warmUp), scratch);
      for (const [name, side] of sides) await step(`Warming up with ${name}`, () => measure(side, warmUp, scratch));

      const input = await prepare(stage, count, scratch);
      return await inTurns(sides, repeats, async (side, name) => {
        const rate = await measure(side, input, scratch);
        say(`${name}: ${Math.round(rate)} records/s; output correct`);
        return rate;
      });
    } finally {
      await server.stop();
      remove(scratch);
    }
  });
}

async function prepare(stage: Stage, count: number, scratch: string): Promise<Input> {
  const { topic } = await load(stage, count);
  const file = join(scratch, `${topic}.jsonl`);
  await stage.witness.dump(file, count);
  return { stage, topic, events: await Events.read(file, count) };
}

async function measure(contender: Contender, input: Input, scratch: string): Promise<number> {
  const name = uniqueName('bench');
  const folder = join(scratch, name);
  mkdirSync(folder);
  // Keeps the writing back of earlier data out of the measurement.
  await run('sync', ['--file-system', folder]);
  const { recordsPerSecond, faults } = await contender({ ...input, name, folder });
  if (faults.length > 0) throw new Error(`Its output is wrong: ${faults.join(', ')}.`);
  remove(folder);
  return recordsPerSecond;
}

function remove(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
