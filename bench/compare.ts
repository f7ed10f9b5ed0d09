import { say, step } from '../test/bed/shell.ts';
import { figuresOf, shuffledFiguresOf, type Figures } from './figures.ts';
import { meter } from './meter.ts';
import type { Launch } from './programs.ts';
import { summary } from './report.ts';
import { checkedRun, type Input, inTurns, load, type Stage, withStage } from './stage.ts';
import type { Workload } from './workload.ts';

export interface Entrant {
  /** Those of one comparison have the same dataset. */
  workload: Workload;
  launch: Launch;
  /** Processes that share the work, if not one. */
  copies?: number;
}

export interface Size {
  count: number;
  repeats: number;
}

/** Runs each entrant `repeats` times on one new broker and one input. Wrong output ends the comparison. */
export function compare(entrants: Map<string, Entrant>, { count, repeats }: Size): Promise<Map<string, Figures[]>> {
  return withStage([...entrants.values()][0]!.workload, async (stage) => {
    // Otherwise the first would pay for the broker's JIT and internal topics.
    const warmUp = await load(stage, Math.ceil(count / 8));
    for (const [name, entrant] of entrants)
      await step(`Warming up with ${name}`, () => measure(stage, entrant, warmUp));

    const input = await load(stage, count);
    return inTurns(entrants, repeats, async (entrant, name) => {
      const figures = await measure(stage, entrant, input);
      say(`${name}: ${summary(figures)}; output correct`);
      return figures;
    });
  });
}

function measure(stage: Stage, { workload, launch, copies = 1 }: Entrant, input: Input): Promise<Figures> {
  return checkedRun({ ...stage, workload }, input, async ({ job, outputs, folder }) => {
    const { count, results } = input;
    const goal = { topics: outputs, count: results, ...(workload.results && { group: job.group }) };
    const commands = Array.from({ length: copies }, () => launch(job, folder));
    const samples = await meter(commands, stage.kafka, goal);
    return workload.results ? shuffledFiguresOf(samples, count, results) : figuresOf(samples, count);
  });
}
