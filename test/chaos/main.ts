// npm run chaos: see docs/chaos.md.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { reportErrorsPlainly, say, step } from '../bed/shell.ts';
import { failuresOf, HEADER, rowOf, tallyOf } from './report.ts';
import { type Outcome, runChaos } from './run.ts';
import { FAULTS, scheduleOf, USUAL_FAULTS } from './schedule.ts';
import { setStage } from './stage.ts';

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1.');
  return Number(text);
}

const options = new Command('npm run chaos --')
  .option('--seed <n>', 'the first seed', count, 1)
  .option('--runs <n>', 'runs, each with the next seed', count, 1)
  .option('--faults <n>', 'faults in each run', count, USUAL_FAULTS)
  .option('--records <n>', 'records in each run, at least', count, 1_000_000)
  .option('--seconds <n>', 'the time over which they are sent', count, 70)
  .option('--limit <minutes>', 'a run that takes longer fails', count, 15)
  .addOption(new Option('--only <faults...>', 'these kinds of fault alone').choices(Object.keys(FAULTS)))
  .option('--no-fencing', 'take the generation out of every commit, to see the checker fail')
  .parse()
  .opts<
    Record<'seed' | 'runs' | 'faults' | 'records' | 'seconds' | 'limit', number> & { only?: string[]; fencing: boolean }
  >();

reportErrorsPlainly();
const logs = mkdtempSync(join(tmpdir(), 'streamroute-chaos-logs-'));
const stage = await step('Starting the servers', setStage);
const outcomes: Outcome[] = [];
console.log(HEADER);
for (let { seed } = options; seed < options.seed + options.runs; seed++) {
  const log = join(logs, `${seed}.log`);
  const limit = setTimeout(() => {
    throw new Error(`Seed ${seed} took over ${options.limit} minutes. Its log is ${log}.`);
  }, options.limit * 60_000);
  const outcome = await runChaos(stage, {
    ...options,
    seed,
    log,
    schedule: scheduleOf(seed, options.faults, options.only),
  });
  clearTimeout(limit);
  outcomes.push(outcome);
  console.log(rowOf(String(seed), [outcome]));
  const failures = failuresOf(outcome);
  if (failures.length === 0) continue;
  say(`Seed ${seed} failed. Its log is ${log}.\n  ${failures.join('\n  ')}`);
  process.exitCode = 1;
}
console.log(`${rowOf('All', outcomes)}\n\nFaults: ${tallyOf(outcomes)}.`);
await stage.stop();
if (!process.exitCode) rmSync(logs, { recursive: true });
