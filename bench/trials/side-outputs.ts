import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { startChild } from '../child.ts';
import { medianOf } from '../figures.ts';
import { worker } from '../programs.ts';
import { table } from '../report.ts';
import { checkedRun, inTurns, load, type Run, withStage } from '../stage.ts';
import { filters, productsBy } from '../workloads/products/workload.ts';
import type { Trial } from './trial.ts';

const workload = productsBy(filters);

const ways = new Map<string, (run: Run) => Promise<unknown>>([
  ['One route', (run) => route(run, filters)],
  [
    'Three routes in turn',
    async (run) => {
      for (const filter of filters) await route(run, [filter]);
    },
  ],
  ['Three routes at once', (run) => Promise.all(filters.map((filter) => route(run, [filter])))],
]);

export const sideOutputs: Trial = {
  description: workload.description,
  count: workload.count,
  run: ({ count, repeats }) =>
    withStage(workload, async (stage) => {
      const input = await load(stage, count);
      const time = (way: (run: Run) => Promise<unknown>) =>
        checkedRun(stage, input, async (run) => {
          const start = performance.now();
          await way(run);
          return (performance.now() - start) / 1000;
        });
      await inTurns(ways, 1, time);
      const seconds = [...(await inTurns(ways, repeats, time))].map(([name, all]) => [name, medianOf(all)] as const);
      const saved = (other: number) => `${Math.round(100 * (1 - seconds[0]![1] / other))}%`;
      const rows = seconds.map(([name, own], at) => [name, own.toFixed(2), at === 0 ? '' : saved(own)]);
      return table(['Way', 'From start to exit, s', 'One route saves'], rows);
    }),
};

/** Runs a route with these filters until it is idle. */
async function route({ job, folder }: Run, rules: typeof filters): Promise<void> {
  const own = { ...job, group: `${job.group}.${rules[0]!.name}` };
  const child = startChild([...worker(productsBy(rules))(own, mkdtempSync(join(folder, 'route-'))), '--until-idle']);
  await child.ended;
  if (child.ending() !== 0) throw new Error(`It ended with ${child.ending()}:\n${child.log()}`);
}
