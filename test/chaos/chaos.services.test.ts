import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFailed, test } from 'vitest';
import { scratchFolder } from '../worker/harness.ts';
import { failuresOf } from './report.ts';
import { type Plan, runChaos } from './run.ts';
import { scheduleOf } from './schedule.ts';
import { setStage, type Stage } from './stage.ts';

let stage: Stage;
beforeAll(async () => {
  stage = await setStage();
}, 400_000);
afterAll(() => stage?.stop());

async function run(plan: Omit<Plan, 'log'>) {
  const log = join(scratchFolder(), 'log');
  const outcome = await runChaos(stage, { ...plan, log });
  const text = readFileSync(log, 'utf8');
  onTestFailed(() => console.error(text.slice(-20_000)));
  return outcome;
}

const limit = { timeout: 900_000 };

test('a short run of faults of every family loses nothing, repeats nothing and drains by itself', limit, async () => {
  const outcome = await run({ seed: 3, schedule: scheduleOf(3, 7), records: 40_000, seconds: 20, fencing: true });
  expect(failuresOf(outcome)).toEqual([]);
  expect(outcome.faults.length).toBeGreaterThanOrEqual(6);
  expect(outcome.records).toBeGreaterThanOrEqual(40_000);
});

test('with fencing off, the checker finds the repeats of a worker that was expelled', limit, async () => {
  const schedule = [Array.from({ length: 4 }, () => ({ fault: 'expel-worker', afterMs: 2500 }))];
  // An expelled worker repeats records only if it still has some when their next owner does, so a run may show none.
  let repeats = 0;
  for (let seed = 1; seed <= 4 && repeats === 0; seed++) {
    const { findings } = await run({ seed, schedule, records: 10_000, seconds: 25, fencing: false });
    repeats = findings.kafka!.repeated.length;
  }
  expect(repeats).toBeGreaterThan(0);
});
