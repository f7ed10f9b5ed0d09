import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { WorkerStatus } from '../../src/api/worker-status.ts';
import { step } from '../../test/bed/shell.ts';
import { uniqueName } from '../../test/bed/wait.ts';
import { partitions, type Stage, withStage } from '../stage.ts';
import { medianOf } from '../figures.ts';
import { manifest, workerArguments } from '../programs.ts';
import { prepareWitness } from '../witness.ts';
import { pairing, pairingRoute } from '../workloads/pairing/workload.ts';
import type { Round, Rounds } from './growth.ts';
import { type Watched, withWorker } from '../worker.ts';

export const mostWaiting = 1_000_000;

const withDataset = (className: string) => ({ ...pairing, dataset: { ...pairing.dataset, className } });

/** Measures workers with no waiting records, with a tenth of `count`, and with `count`. */
export function measureState({ count, repeats }: { count: number; repeats: number }): Promise<Rounds> {
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return withStage(withDataset('RideStarts'), async (stage) => {
    const round = (waiting: number) => step(`${waiting} waiting`, () => measure(stage, folder, waiting, repeats));
    // The largest goes first, so that a cold broker counts against it and cannot flatter the ratios.
    const many = await round(count);
    const few = await round(Math.ceil(count / 10));
    return [await round(0), few, many];
  });
}

async function measure(stage: Stage, folder: string, count: number, repeats: number): Promise<Round> {
  const { kafka, witness, bootstrap } = stage;
  const group = uniqueName('bench');
  const job = { bootstrap, input: uniqueName('input'), outputPrefix: `${group}-`, group };
  const outputs = pairing.outputs.map((output) => job.outputPrefix + output);
  for (const topic of [job.input, ...outputs]) await kafka.createTopic(topic, { partitions });
  await witness.load(job.input, count);
  const state = { maxSize: `${256 + Math.ceil(count / 1000)}Mi` };
  const args = workerArguments(manifest(job, { ...pairingRoute(job, '365d'), state }), folder);

  const filled = await withWorker(args, async (worker) => {
    const { status } = await worker.until('take in every record', (now) => holds(now, count) && now.lag === 0);
    return { countedMiB: status.rules![0]!.bytes / 2 ** 20, ...(await worker.memory()) };
  });

  const restores: Awaited<ReturnType<typeof restore>>[] = [];
  for (let run = 1; run <= repeats; run++) {
    await withWorker(args, async (worker) => {
      restores.push(await restore(worker, count));
      if (run === repeats) await pairAll(stage, worker, { input: job.input, outputs, count });
    });
  }
  return {
    count,
    ...filled,
    restoredLiveMiB: medianOf(restores.map(({ liveMiB }) => liveMiB)),
    restoredPeakMiB: medianOf(restores.map(({ peakMiB }) => peakMiB)),
    restoreSeconds: medianOf(restores.map(({ seconds }) => seconds)),
  };
}

function holds({ phase, partitions: owned, rules }: WorkerStatus, count: number): boolean {
  return phase === 'Running' && owned > 0 && rules?.[0]?.state === 'Flowing' && rules[0].entries === count;
}

async function restore(worker: Watched, count: number): Promise<{ seconds: number; liveMiB: number; peakMiB: number }> {
  const { status, seconds } = await worker.until('restore every record', (now) => holds(now, count));
  if (status.records > 0)
    throw new Error(`The worker read ${status.records} records again in place of restoring them.`);
  return { seconds, ...(await worker.memory()) };
}

/** Shows that the restored state is whole: every waiting record must give its result once its partner comes. */
async function pairAll(
  { kafka, witness, bootstrap }: Stage,
  worker: Watched,
  { input, outputs, count }: { input: string; outputs: string[]; count: number },
): Promise<void> {
  const partners = await prepareWitness(withDataset('RideEnds'), bootstrap);
  await partners.load(input, count);
  await worker.until('pair every record', async (status) => {
    if (!holds(status, 0) || status.sinks[0]!.delivered < count) return false;
    return (
      (await kafka.countOffsets(outputs)) === (await kafka.countOffsets(outputs, { isolation: 'read_uncommitted' }))
    );
  });
  const faults = await witness.faults(outputs, count);
  if (faults.length > 0) throw new Error(`After a restore, the output is wrong: ${faults.join(', ')}.`);
}
