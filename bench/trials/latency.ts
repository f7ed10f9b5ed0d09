import { waitFor } from '../../test/bed/wait.ts';
import { startChild } from '../child.ts';
import type { Entrant } from '../compare.ts';
import { medianOf } from '../figures.ts';
import { table } from '../report.ts';
import { checkedRun, inTurns, load, type Stage, withStage } from '../stage.ts';
import type { Delays } from '../witness.ts';
import { priority } from '../workloads/priority/workload.ts';
import { entrantsOf } from './throughput.ts';
import type { Trial } from './trial.ts';

const PER_SECOND = 10_000;
const { flink: _flink, ...workload } = { ...priority, commitMs: 100 };

export const latency: Trial = {
  description: 'from produce to a read_committed reader, at 10,000 records a second with commits every 100 ms',
  count: 30 * PER_SECOND,
  run: (choices) =>
    withStage(workload, async (stage) => {
      const entrants = await entrantsOf(workload, choices);
      await inTurns(entrants, 1, (entrant) => measure(stage, entrant, Math.ceil(choices.count / 3)));
      const runs = await inTurns(entrants, choices.repeats, (entrant) => measure(stage, entrant, choices.count));
      const rows = [...runs].map(([name, all]) => {
        const median = (figure: keyof Delays) => medianOf(all.map((delays) => delays[figure])).toFixed(0);
        return [name, median('median'), median('p99'), all.map(({ p99 }) => p99.toFixed(0)).join(', '), median('most')];
      });
      return table(['Program', 'Median, ms', 'p99, ms', "Each run's p99", 'Longest, ms'], rows);
    }),
};

async function measure(stage: Stage, { launch }: Entrant, count: number): Promise<Delays> {
  const input = { ...(await load(stage, 0)), count, results: count };
  return checkedRun(stage, input, async ({ job, outputs, folder }) => {
    const child = startChild(launch(job, folder));
    try {
      await waitFor('the program to join', async () => (await stage.kafka.describeGroup(job.group)).state === 'Stable');
      return await stage.witness.pace(job.input, outputs, count, PER_SECOND);
    } finally {
      await child.stop();
    }
  });
}
