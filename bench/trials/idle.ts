import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../test/bed/ports.ts';
import { waitFor } from '../../test/bed/wait.ts';
import { startChild, usageOf } from '../child.ts';
import { medianOf } from '../figures.ts';
import { worker } from '../programs.ts';
import { table, whole } from '../report.ts';
import { checkedRun, type Input, load, type Stage, withStage } from '../stage.ts';
import { holdingsOf } from '../worker.ts';
import { asUsersGetIt } from '../workloads/priority/workload.ts';
import type { Trial } from './trial.ts';

const SETTLE_SECONDS = 45;
const WATCH_SECONDS = 60;
/** As often as the kubelet asks whether a pod is ready. */
const PROBE_SECONDS = 2;

export const idle: Trial = {
  description: 'a worker with nothing to do, on the default settings',
  count: 1_000_000,
  run: ({ count, repeats }) =>
    withStage(asUsersGetIt, async (stage) => {
      const inputs = [await load(stage, 0), await load(stage, count)];
      // Idle workers do not disturb each other, so all run at once.
      const runs = inputs.map((input) => Promise.all(Array.from({ length: repeats }, () => measure(stage, input))));
      const rows = (await Promise.all(runs)).map((all, at) => [
        whole(inputs[at]!.count),
        `${medianOf(all.map(({ percent }) => percent)).toFixed(2)}%`,
        whole(medianOf(all.map(({ rssMiB }) => rssMiB))),
      ]);
      return table(['Records routed before', 'Of a core', 'RSS, MiB'], rows);
    }),
};

function measure(stage: Stage, input: Input): Promise<{ percent: number; rssMiB: number }> {
  return checkedRun(stage, input, async ({ job, outputs, folder }) => {
    const address = `127.0.0.1:${await freePort()}`;
    const child = startChild([...worker(stage.workload)(job, folder), '--listen', address]);
    const pid = child.process.pid!;
    const wait = async (seconds: number) => {
      for (let passed = 0; passed < seconds; passed += PROBE_SECONDS) {
        await sleep(PROBE_SECONDS * 1000);
        await (await fetch(`http://${address}/readyz`)).text();
      }
    };
    try {
      await waitFor('the worker to join', async () => (await stage.kafka.describeGroup(job.group)).state === 'Stable');
      await waitFor('its output', async () => (await stage.kafka.countOffsets(outputs)) >= input.count);
      await wait(SETTLE_SECONDS);
      const before = usageOf(pid).cpuSeconds;
      await wait(WATCH_SECONDS);
      return { percent: (100 * (usageOf(pid).cpuSeconds - before)) / WATCH_SECONDS, rssMiB: holdingsOf(pid).rssMiB };
    } finally {
      await child.stop();
    }
  });
}
