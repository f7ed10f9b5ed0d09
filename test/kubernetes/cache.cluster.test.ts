import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { Cache } from '../../src/kubernetes/cache.ts';
import { Client } from '../../src/kubernetes/client.ts';
import { loadKubeConfig } from '../../src/kubernetes/config.ts';
import { CONFIG_MAPS } from '../../src/kubernetes/resource.ts';
import { kubectl } from '../bed/cluster.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import { apply, createNamespace, deleteNamespace } from '../operator/cluster-helpers.ts';
import { type Fault, startFaultProxy } from './fault-proxy.ts';

const namespace = uniqueName('watch');
beforeAll(() => createNamespace(namespace));
afterAll(() => deleteNamespace(namespace));

const configMap = (set: string, name: string) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { namespace, name: `${set}-${name}`, labels: { set } },
});

async function connect(timeoutMs?: number) {
  const proxy = await startFaultProxy(loadKubeConfig(inject('cluster').kubeconfig));
  const client = new Client(proxy.config, { fieldManager: 'test', timeoutMs });
  onTestFinished(() => {
    client.close();
    proxy.stop();
  });
  return { proxy, client };
}

/** A cache of the ConfigMaps in one set. */
async function follow(set: string) {
  const { proxy, client } = await connect();
  const failures: unknown[] = [];
  const cache = new Cache({
    selections: [{ resource: CONFIG_MAPS, namespace, labelSelector: `set=${set}` }],
    groupOf: () => 'all',
    changed: () => {},
    failed: (error) => failures.push(error),
  });
  const stop = new AbortController();
  const running = cache.run(client, stop.signal);
  onTestFinished(async () => {
    stop.abort();
    client.close();
    await running;
  });
  await cache.synced;
  await waitFor('the watch', () => proxy.requests.some(({ watch }) => watch));
  const names = () => cache.group('all').map(({ metadata }) => metadata.name.slice(set.length + 1));
  return { proxy, names, failures };
}

test.each<[Fault, boolean]>([
  ['reset', false],
  ['empty', false],
  [429, false],
  [500, false],
  [410, true],
  ['expired', true],
])('a cache catches up with what changed while its watch met %s', async (fault, listsAgain) => {
  const set = uniqueName('set');
  await apply(configMap(set, 'old'));
  const { proxy, names, failures } = await follow(set);
  expect(names()).toEqual(['old']);

  proxy.fault = (watch) => (watch ? fault : undefined);
  proxy.cutConnections();
  await apply(configMap(set, 'new'));
  await kubectl(['delete', '-n', namespace, `configmap/${set}-old`]);
  await waitFor('several failures', () => failures.length >= 3);
  proxy.fault = () => undefined;

  await apply(configMap(set, 'later'));
  await expect.poll(() => names().toSorted(), { timeout: 40_000 }).toEqual(['later', 'new']);
  expect(proxy.requests.filter(({ watch }) => !watch).length > 1).toBe(listsAgain);
});

test('a watch waits as long as a 429 asks', async () => {
  const { proxy } = await follow(uniqueName('set'));
  proxy.fault = () => 429;
  proxy.cutConnections();
  await waitFor('two more attempts', () => proxy.requests.length >= 4);
  expect(proxy.requests[3]!.at - proxy.requests[2]!.at).toBeGreaterThan(950);
});

test('a list is read to its last page', async () => {
  const set = uniqueName('set');
  const direct = new Client(loadKubeConfig(inject('cluster').kubeconfig), { fieldManager: 'test' });
  onTestFinished(() => direct.close());
  for (let at = 0; at < 260; at++) await direct.apply(CONFIG_MAPS, configMap(set, `${at}`));
  expect((await follow(set)).names()).toHaveLength(260);
});

test('requests share a connection, refused ones too', async () => {
  const { proxy, client } = await connect();
  for (let at = 0; at < 20; at++) expect(await client.get(CONFIG_MAPS, { namespace, name: 'absent' })).toBeUndefined();
  expect(proxy.connections).toBe(1);
});

test('a response that never ends times out', async () => {
  const { proxy, client } = await connect(200);
  proxy.fault = () => 'hang';
  await expect(client.list({ resource: CONFIG_MAPS, namespace })).rejects.toThrow('did not answer within 200 ms');
});
