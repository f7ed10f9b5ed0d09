import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { helm, kubectl, offerToPods } from './cluster.ts';
import { uniqueName, waitFor } from './wait.ts';

const cluster = inject('cluster');

/** Runs the product's image to its end, with the bed's volumes folder at /volumes, and gives the pod's log. */
async function runPod(container: { command?: string[]; args?: string[] }) {
  const name = uniqueName('bed');
  const spec = {
    restartPolicy: 'Never',
    securityContext: { runAsNonRoot: true },
    volumes: [{ name: 'volumes', hostPath: { path: cluster.volumes } }],
    containers: [
      { name, image: cluster.image, volumeMounts: [{ name: 'volumes', mountPath: '/volumes' }], ...container },
    ],
  };
  const input = JSON.stringify({ apiVersion: 'v1', kind: 'Pod', metadata: { name }, spec });
  await kubectl(['create', '-f', '-'], { input });
  onTestFinished(() => kubectl(['delete', 'pod', name, '--wait=false']).then(() => {}));
  const phase = () => kubectl(['get', 'pod', name, '-o=jsonpath={.status.phase}']);
  await waitFor('the pod to end', async () => ['Succeeded', 'Failed'].includes(await phase()), { timeout: 120_000 });
  return kubectl(['logs', name]);
}

const runScript = (script: string) => runPod({ command: ['node', '--input-type=module', '-e', script] });

test('the image runs the command line, given only arguments', async () => {
  expect(await runPod({ args: ['--help'] })).toContain('Usage: streamroute');
});

test('the image holds production files only', async () => {
  const log = await runScript(`
    import { existsSync, readdirSync } from 'node:fs';
    console.log(JSON.stringify([readdirSync('/app').sort(), existsSync('/app/node_modules/typescript')]));`);
  expect(JSON.parse(log)).toEqual([['LICENSE', 'bin', 'crds', 'dist', 'node_modules', 'package.json'], false]);
});

test('a pod reaches a server that is offered to it, and writes to a host path', async () => {
  const server = createServer((_, response) => response.end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const offer = await offerToPods(`127.0.0.1:${(server.address() as AddressInfo).port}`);
  onTestFinished(() => offer.stop().then(() => void server.close()));
  const file = uniqueName('reply');
  await runScript(`
    import { writeFileSync } from 'node:fs';
    writeFileSync('/volumes/${file}', await (await fetch('http://${offer.address}')).text());`);
  expect(readFileSync(join(cluster.volumes, file), 'utf8')).toBe('hello');
});

test('Helm reaches the cluster', async () => {
  expect(JSON.parse(await helm(['list', '--namespace=kube-public', '--output=json']))).toEqual([]);
});
