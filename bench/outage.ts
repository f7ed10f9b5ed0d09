/** Stops PostgreSQL under steady traffic to four kinds of sink, and shows what the other three and the memory do. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkerStatus } from '../src/api/worker-status.ts';
import { checkout } from '../test/bed/checkout.ts';
import { connectClient } from '../test/bed/client.ts';
import { startFourSinks } from '../test/bed/four-sinks.ts';
import { startKafka } from '../test/bed/kafka.ts';
import { freePort } from '../test/bed/ports.ts';
import { waitFor } from '../test/bed/wait.ts';

const RECORDS_PER_TICK = 150;
const TICK_MS = 50;
const PHASE_MS = 20_000;

const folder = mkdtempSync(join(tmpdir(), 'streamroute-outage-'));
const broker = await startKafka();
const kafka = await connectClient(broker.bootstrap);
const four = await startFourSinks(kafka, 'out', folder);
await kafka.createTopic('in', { partitions: 6 });
const spec = { kafka: { brokers: [broker.bootstrap] }, sources: [{ name: 'in', topics: ['in'] }], sinks: four.sinks };
const route = { apiVersion: 'streamroute.io/v1alpha1', kind: 'StreamRoute', metadata: { name: 'outage' }, spec };
writeFileSync(join(folder, 'route.json'), JSON.stringify(route));

const port = await freePort();
const run = (...flags: string[]) =>
  spawn(
    process.execPath,
    [join(checkout, 'bin/streamroute.js'), 'run', join(folder, 'route.json'), ...four.flags, ...flags],
    { stdio: 'ignore' },
  );
const status = async () => (await (await fetch(`http://127.0.0.1:${port}/status`)).json()) as WorkerStatus;
const worker = run('--listen', String(port));
process.once('exit', () => worker.kill('SIGKILL'));
let sent = 0;

/** One row of the table. A pause is the time between two commits that delivered something for a sink. */
async function phase(name: string): Promise<string> {
  let last = (await status()).sinks.map(({ delivered }) => ({ delivered, at: Date.now() }));
  const pauses = last.map(() => 0);
  for (let tick = Date.now(), end = tick + PHASE_MS; tick < end; tick += TICK_MS) {
    const ids = Array.from({ length: RECORDS_PER_TICK }, () => sent++);
    await kafka.produce(
      'in',
      ids.map((id) => ({ key: `k${id}`, value: JSON.stringify({ id, data: 'x'.repeat(175) }) })),
    );
    const { sinks } = await status();
    const now = Date.now();
    for (const [sink, { at }] of last.entries()) pauses[sink] = Math.max(pauses[sink]!, now - at);
    last = sinks.map(({ delivered }, sink) =>
      delivered > last[sink]!.delivered ? { delivered, at: now } : last[sink]!,
    );
    await sleep(Math.max(tick + TICK_MS - Date.now(), 0));
  }
  const kib = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${worker.pid}/status`, 'utf8'))![1]);
  const { lag } = (await status()).sinks[0]!;
  return `| ${[name, lag.toLocaleString('en-US'), ...pauses.slice(1), Math.round(kib / 1024)].join(' | ')} |`;
}

await waitFor('the worker', async () => (await status()).phase === 'Running');
await phase('warming up');
console.log(
  "| PostgreSQL | Its lag | Kafka's longest pause, ms | Elasticsearch's | The files' | RSS, MiB |\n|---|---|---|---|---|---|",
);
console.log(await phase('up'));
await four.postgres.shutDown('immediate');
for (const part of [1, 2, 3]) console.log(await phase(`down for ${(part * PHASE_MS) / 1000} s`));
await four.postgres.start();
console.log(await phase('up again'));

worker.kill('SIGTERM');
await once(worker, 'exit');
await once(run('--until-idle'), 'exit');
for (const [sink, ids] of Object.entries(await four.read())) {
  if (ids.length !== sent || new Set(ids).size !== sent) throw new Error(`${sink} holds ${ids.length} of ${sent}.`);
}
console.log(`\nEach destination holds each of ${sent.toLocaleString('en-US')} records once.`);
await Promise.all([four.stop(), kafka.close()]);
await broker.stop();
rmSync(folder, { recursive: true });
