import { say, step } from '../test/bed/shell.ts';
import { figuresOf, shuffledFiguresOf, type Figures } from './figures.ts';
import { meter } from './meter.ts';
import type { Launch } from './programs.ts';
import { summary } from './report.ts';
import { checkedRun, type Input, inTurns, load, type Stage, withStage } from './stage.ts';
import { prepareWitness } from './witness.ts';
import type { Workload } from './workload.ts';

export interface Entrant {
  workload: Workload;
  launch: Launch;
  /** Processes that share the work, if not one. */
  copies?: number;
}

export interface Size {
  count: number;
  repeats: number;
}

/** Runs each entrant `repeats` times on one new broker. Wrong output ends the comparison. */
export function compare(entrants: Map<string, Entrant>, { count, repeats }: Size): Promise<Map<string, Figures[]>> {
  return withStage([...entrants.values()][0]!.workload, async (first) => {
    // Entrants with one dataset share their input.
    const inputs = new Map<string, Input>();
    async function run(entrant: Entrant, records: number): Promise<Figures> {
      const { workload } = entrant;
      const stage = { ...first, workload, witness: await prepareWitness(workload, first.bootstrap) };
      const key = `${workload.dataset.className} ${records}`;
      if (!inputs.has(key)) inputs.set(key, await load(stage, records));
      return measure(stage, entrant, inputs.get(key)!);
    }

    // Otherwise the first would pay for the broker's JIT and internal topics.
    for (const [name, entrant] of entrants)
      await step(`Warming up with ${name}`, () => run(entrant, Math.ceil(count / 8)));
    return inTurns(entrants, repeats, async (entrant, name) => {
      const figures = await run(entrant, count);
      say(`${name}: ${summary(figures)}; output correct`);
      return figures;
    });
  });
}

function measure(stage: Stage, { workload, launch, copies = 1 }: Entrant, input: Input): Promise<Figures> {
  return checkedRun(stage, input, async ({ job, outputs, folder }) => {
    const { count, results } = input;
    const goal = { topics: outputs, count: results, ...(workload.results && { group: job.group }) };
    const commands = Array.from({ length: copies }, () => launch(job, folder));
    const samples = await meter(commands, stage.kafka, goal);
    return workload.results ? shuffledFiguresOf(samples, count, results) : figuresOf(samples, count);
  });
}
