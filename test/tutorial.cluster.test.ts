import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { checkout } from './bed/checkout.ts';
import { connectClient } from './bed/client.ts';
import { shellExports } from './bed/cluster/handle.ts';
import { blocksOf } from './bed/manual.ts';
import { sendOrders } from './bed/orders.ts';
import { run } from './bed/shell.ts';
import { folderWith, linkCommands, streamroute } from './cli/command.ts';
import { installOperator } from './operator/cluster-helpers.ts';

beforeAll(installOperator);

// The `bash` blocks install or run until Ctrl-C, so this sets up what they would. Each `text` block shows parts of the output before it.
test('the tutorial works as written', async () => {
  const cluster = inject('cluster');
  const kafka = await connectClient(cluster.kafka.forTests);
  await kafka.createTopic('orders', { partitions: 6 });
  let stop!: () => void;
  const sending = sendOrders(kafka, new Promise((resolve) => (stop = resolve)));
  onTestFinished(async () => {
    stop();
    await sending;
    await kafka.deleteTopics(
      (await kafka.listTopics()).filter((topic) => /^(orders$|team-|streamroute.default.teams)/.test(topic)),
    );
    await kafka.close();
  });
  const cwd = folderWith({});
  symlinkSync(join(checkout, 'examples'), join(cwd, 'examples'));

  const blocks = blocksOf('docs/tutorial.md');
  const steps = blocks.map(({ language, text }) => (language === 'sh' ? `echo @@@\n${text}` : 'echo @@@\n'));
  const script = `set -e; exec 2>&1\n${shellExports(cluster)}\n${steps.join('')}`;
  const outputs = (
    await run('bash', ['-c', script], { cwd, env: { PATH: linkCommands(), BROKERS: cluster.kafka.forPods } })
  ).split('@@@\n');
  const missing = blocks.flatMap(({ language, text }, at) =>
    language === 'text' ? text.split('\n').filter((line) => !outputs[at]!.includes(line)) : [],
  );
  expect(missing, outputs.join('')).toEqual([]);
  const world = await kafka.read('team-world');
  expect(new Set(world.map(({ value }) => JSON.parse(value!).region))).toEqual(new Set(['Asia Pacific']));

  // A cluster that is kept up must be fit for the next run.
  await streamroute(['clean-up', join(cwd, 'tutorial/route.yaml'), '--brokers', cluster.kafka.forTests]);
});
