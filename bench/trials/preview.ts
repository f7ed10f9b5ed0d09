import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startChild } from '../child.ts';
import { medianOf } from '../figures.ts';
import { manifest, workerArguments } from '../programs.ts';
import { table, whole } from '../report.ts';
import { inTurns } from '../stage.ts';
import { prepareWitness } from '../witness.ts';
import { priority } from '../workloads/priority/workload.ts';
import type { Trial } from './trial.ts';

const TELL_PEAK = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

export const preview: Trial = {
  description: 'preview of the priority split, over a file and one ten times as large',
  count: 2_000_000,
  async run({ count, repeats }) {
    const folder = mkdtempSync(join(tmpdir(), 'streamroute-bench-'));
    process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
    const job = { bootstrap: 'kafka:9092', input: 'in', outputPrefix: '', group: 'bench' };
    const [command, , route] = workerArguments(manifest(job, priority.route(job)), folder);
    const witness = await prepareWitness(priority, job.bootstrap);
    const counts = new Map([Math.ceil(count / 10), count].map((each) => [whole(each), each]));
    for (const each of counts.values()) await witness.dump(join(folder, `${each}.jsonl`), each);

    const runs = await inTurns(counts, repeats, async (each) => {
      const start = performance.now();
      const child = startChild([
        process.execPath,
        '--import',
        TELL_PEAK,
        command!,
        'preview',
        route!,
        join(folder, `${each}.jsonl`),
      ]);
      await child.ended;
      if (!child.log().includes(`${each} records read, ${each} delivered`)) throw new Error(child.log());
      return {
        seconds: (performance.now() - start) / 1000,
        peakMiB: Number(/peak (\d+)/.exec(child.log())![1]) / 1024,
      };
    });
    const rows = [...runs].map(([name, all]) => [
      name,
      medianOf(all.map(({ seconds }) => seconds)).toFixed(1),
      whole(medianOf(all.map(({ peakMiB }) => peakMiB))),
    ]);
    return table(['Records', 'Seconds', 'Peak RSS, MiB'], rows);
  },
};
