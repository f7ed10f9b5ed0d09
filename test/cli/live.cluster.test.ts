import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { parse } from 'yaml';
import type { Report } from '../../src/api/report.ts';
import { kubectl } from '../bed/cluster.ts';
import { documentedManifest } from '../bed/manual.ts';
import { waitFor } from '../bed/wait.ts';
import {
  apply,
  getJson,
  installOperator,
  replaceField,
  routeManifest,
  scale,
  useNamespace,
  waitForStatus,
} from '../operator/cluster-helpers.ts';
import { folderWith, jsonLines, startForTest, streamroute } from './command.ts';
import { order, sendOrders } from './live-scene.ts';

beforeAll(installOperator);
const scene = useNamespace('live');
const { namespace } = scene;

/** A kubeconfig for a new account with these rules, whose context has the namespace. */
async function userWith(name: string, rules: object[]) {
  await kubectl(['create', 'serviceaccount', name, '-n', namespace]);
  await apply({ ...documentedManifest('streamroute-watcher'), metadata: { name, namespace }, rules });
  await kubectl([
    'create',
    'rolebinding',
    name,
    '-n',
    namespace,
    `--role=${name}`,
    `--serviceaccount=${namespace}:${name}`,
  ]);
  const config = parse(readFileSync(inject('cluster').kubeconfig, 'utf8'));
  config.users[0].user = { token: (await kubectl(['create', 'token', name, '-n', namespace])).trim() };
  config.contexts[0].context.namespace = namespace;
  return { env: { KUBECONFIG: join(folderWith({ config: JSON.stringify(config) }), 'config') } };
}

test('a route is watched and mended with only a kubeconfig, with workers and with none', async () => {
  const { kafka } = scene;
  const route = { namespace, name: 'orders' };
  const topic = (name: string) => `${namespace}-${name}`;
  await kafka.createTopic(topic('in'), { partitions: 2 });
  const spec = {
    kafka: { brokers: [inject('cluster').kafka.forPods] },
    replicas: 2,
    sources: [{ name: 'in', topics: [topic('in')] }],
    rules: [{ name: 'team', split: [{ name: 'known', when: "value.region == 'EU'" }] }],
    sinks: [{ name: 'out', from: ['known'], kafka: { topic: topic('{slug(value.region)}') } }],
  };
  await apply(routeManifest(route, spec));
  await waitForStatus(route, 'Ready', ({ readyReplicas }) => readyReplicas === 2);
  const { rules } = documentedManifest('streamroute-watcher');
  const user = await userWith('watcher', rules);
  const stop = sendOrders(kafka, topic('in'));

  const [sample] = jsonLines(
    (await streamroute(['tap', 'orders', 'in', '--when', 'value.id % 20 == 0', '--limit=1', '-o', 'json'], user))
      .stdout,
  );
  expect(sample.value).toBe(order(JSON.parse(sample.value).id).value);
  const ui = startForTest(['ui', 'sr/orders', '-o', 'json'], user);
  const { url } = await waitFor('its address', () => jsonLines(ui.output.stdout)[0]);
  const fromPage = async (path: string) => JSON.parse(await (await fetch(`${url}api/${path}`)).text());
  await waitFor('a rate', async () => (await fromPage('view')).report.sinks[0].rate > 0);
  expect(await fromPage('graph')).toContain('data-id="branch/known"');
  expect(await fromPage('letters')).toContainEqual(
    expect.objectContaining({ deadLetter: expect.objectContaining({ reason: 'NoMatch' }) }),
  );
  const sent = await stop();
  const status = async (): Promise<Report> =>
    JSON.parse((await streamroute(['status', 'orders', '-o', 'json'], user)).stdout);
  const report = await waitFor('all to be routed', () => status().then((each) => each.records.count === sent && each));
  expect(report).toMatchObject({
    route: `${namespace}/orders`,
    workers: [{ state: 'Running' }, { state: 'Running' }],
    destinations: [{ destination: topic('eu'), count: (await kafka.read(topic('eu'))).length }],
  });

  const letters = [
    { reason: 'Malformed', stage: 'source/in', count: sent / 50, redriven: 0 },
    { reason: 'NoMatch', stage: 'rule/team', count: sent / 5, redriven: 0 },
  ];
  expect(jsonLines((await streamroute(['dead-letters', 'orders', '-o', 'json'], user)).stdout)).toEqual(letters);
  expect(jsonLines((await streamroute(['dead-letters', 'orders', '--show', '-o', 'json'], user)).stdout)).toHaveLength(
    sent / 50 + sent / 5,
  );
  expect((await streamroute(['status', 'ordres'], user)).stderr).toContain('Did you mean "orders"?');
  const reader = await userWith('reader', rules.slice(0, 2));
  expect(await streamroute(['tap', 'orders', 'in'], reader)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('pods/portforward'),
  });
  expect(await streamroute(['status', 'orders', '-n', 'default'], reader)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Ask for that right'),
  });

  await replaceField(route, '/spec/rules/0/split/0/when', 'true');
  await waitForStatus(route, 'Ready');
  expect((await streamroute(['redrive', 'orders', '--reason', 'NoMatch', '--limit', '3'], user)).stderr).toContain(
    'Fed 3 dead letters',
  );
  await waitFor('the first three', async () => (await kafka.read(topic('us'))).length === 3);

  await scale(route, 0);
  const pods = async () => (await getJson(namespace, 'pods')).items.length;
  await waitFor('no pods', async () => (await pods()) === 0);
  expect(await status()).toMatchObject({ workers: [], message: expect.any(String) });
  const starter = await userWith('starter', [
    ...rules,
    { apiGroups: ['apps'], resources: ['deployments'], verbs: ['get'] },
    { apiGroups: [''], resources: ['pods'], verbs: ['create', 'get', 'delete'] },
  ]);
  expect(await streamroute(['redrive', 'orders', '--reason', 'NoMatch'], starter)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(new RegExp(`stands in.*Fed ${sent / 5 - 3} dead letters.*3 fed before`, 's')),
  });
  await waitFor('the pod to go', async () => (await pods()) === 0);
  await kubectl([
    'patch',
    '-n',
    namespace,
    'sr/orders',
    '--type=merge',
    '-p',
    '{"spec":{"replicas":1,"pod":{"resources":{"limits":{"memory":"288Mi"}}}}}',
  ]);
  await waitFor('the rest', async () => (await kafka.read(topic('us'))).length >= sent / 5);
  const ids = (await kafka.read(topic('us'))).map(({ value }) => JSON.parse(value!).id);
  expect(ids.toSorted((a, b) => a - b)).toEqual(Array.from({ length: sent / 5 }, (_, at) => at * 5));
  await waitForStatus(route, 'Ready');
  expect(await streamroute(['dead-letters', 'orders'], starter)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('stands in'),
  });
});
