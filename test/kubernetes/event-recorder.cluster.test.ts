import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { Client } from '../../src/kubernetes/client.ts';
import { loadKubeConfig } from '../../src/kubernetes/config.ts';
import { EventRecorder } from '../../src/kubernetes/event-recorder.ts';
import { CONFIG_MAPS } from '../../src/kubernetes/resource.ts';
import { kubectl } from '../bed/cluster.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import { createNamespace, deleteNamespace, getJson } from '../operator/cluster-helpers.ts';
import { startFaultProxy } from './fault-proxy.ts';

const namespace = uniqueName('events');
beforeAll(() => createNamespace(namespace));
afterAll(() => deleteNamespace(namespace));

async function startRecorder() {
  const proxy = await startFaultProxy(loadKubeConfig(inject('cluster').kubeconfig));
  const client = new Client(proxy.config, { fieldManager: 'test' });
  const dropped: unknown[] = [];
  const options = { client, resource: CONFIG_MAPS, controller: 'test', instance: 'test' };
  const recorder = new EventRecorder({ ...options, dropped: (cause) => dropped.push(cause) });
  recorder.queue.start();
  onTestFinished(async () => {
    await recorder.queue.stop();
    client.close();
    proxy.stop();
  });
  const name = uniqueName('subject');
  const subject = { metadata: { namespace, name, uid: name, resourceVersion: '1' } };
  const selected = ['events', `--field-selector=involvedObject.name=${name}`];
  return {
    proxy,
    dropped,
    record: (note: string) => recorder.record(subject, { type: 'Normal', reason: 'Tested', note }),
    stored: async () => (await getJson(namespace, ...selected)).items,
    expire: () => kubectl(['delete', '-n', namespace, ...selected]),
  };
}

test('a repeat is counted on the first event, or starts anew once that has expired', async () => {
  const { record, stored, expire, dropped } = await startRecorder();
  for (let at = 0; at < 3; at++) record('again');
  await expect.poll(stored, { timeout: 30_000 }).toMatchObject([{ message: 'again', series: { count: 3 } }]);
  await expire();
  record('again');
  await expect.poll(stored, { timeout: 30_000 }).toMatchObject([{ message: 'again' }]);
  expect(dropped).toEqual([]);
});

test("a long note is cut to the server's limit, and a flood to the object's allowance", async () => {
  const { record, stored, dropped } = await startRecorder();
  for (let at = 10; at < 50; at++) record(`${at}${'😀'.repeat(500)}`);
  await expect.poll(stored, { timeout: 30_000 }).toHaveLength(25);
  expect((await stored())[0].message).toMatch(/^\d\d(😀){255}$/u);
  expect(dropped).toHaveLength(15);
});

test('an event outlasts a brief fault, and is given up in a long one', async () => {
  const { proxy, record, stored, dropped } = await startRecorder();
  proxy.fault = () => 500;
  record('lost');
  await waitFor('it to be given up', () => dropped.length === 1);
  expect(proxy.requests).toHaveLength(5);
  proxy.fault = () => (proxy.requests.length === 6 ? 500 : undefined);
  record('kept');
  await expect.poll(stored, { timeout: 30_000 }).toMatchObject([{ message: 'kept' }]);
});
