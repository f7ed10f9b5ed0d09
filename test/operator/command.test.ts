import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checkout } from '../bed/checkout.ts';
import { freePort } from '../bed/ports.ts';
import { waitFor } from '../bed/wait.ts';

/** The command, with a kubeconfig of the test's own in place of the user's. */
async function startOperator(kubeconfig: object | undefined, args: string[]) {
  const folder = await mkdtemp(join(tmpdir(), 'streamroute-operator-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const file = join(folder, 'kubeconfig');
  if (kubeconfig) await writeFile(file, JSON.stringify(kubeconfig));
  const child = spawn(process.execPath, [
    join(checkout, 'bin/streamroute.js'),
    'operator',
    '--kubeconfig',
    file,
    ...args,
  ]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  return { child, stderr: () => stderr, exit: once(child, 'close').then(([code]) => code) };
}

test.each([
  ['no image', {}, [], 2, '--image is required'],
  ['a missing kubeconfig', undefined, ['--image=x'], 1, 'no such file'],
  ['a kubeconfig without a context', {}, ['--image=x'], 1, 'no current context'],
])('%s is refused in one line', async (_, kubeconfig, args, code, message) => {
  const { exit, stderr } = await startOperator(kubeconfig, args);
  expect(await exit).toBe(code);
  expect(stderr().trim().split('\n')).toEqual([expect.stringContaining(message)]);
});

test('without its API server the operator is alive but not ready, retries quietly, and stops on SIGTERM', async () => {
  const kubeconfig = {
    'current-context': 'test',
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
    clusters: [{ name: 'test', cluster: { server: `https://127.0.0.1:${await freePort()}` } }],
    users: [{ name: 'test', user: {} }],
  };
  const address = `127.0.0.1:${await freePort()}`;
  const { child, exit, stderr } = await startOperator(kubeconfig, ['--image=x', '--listen', address]);
  const get = (path: string) => fetch(`http://${address}${path}`);
  await waitFor('several retries of each watch', async () => {
    const metrics = await (await get('/metrics')).text();
    return Number(/^streamroute_operator_watch_failures_total (\d+)/m.exec(metrics)?.[1]) >= 15;
  });
  expect([(await get('/healthz')).status, (await get('/readyz')).status]).toEqual([200, 503]);
  expect(stderr().match(/cannot watch streamroutes.*ECONNREFUSED/g)).toHaveLength(1);
  child.kill('SIGTERM');
  expect(await exit).toBe(0);
});
