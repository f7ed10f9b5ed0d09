import { beforeAll, expect, inject, test } from 'vitest';
import { kubectl } from '../bed/cluster.ts';
import { uniqueName } from '../bed/wait.ts';
import {
  apply,
  conditionOf,
  installOperator,
  podsOf,
  routeManifest,
  useNamespace,
  waitForStatus,
} from './cluster-helpers.ts';
import { TOTALS } from './fixtures.ts';
import { useHistory } from './history.ts';

const POLL = { timeout: 120_000, interval: 500 };
beforeAll(installOperator);
const scene = useNamespace('state');
const { namespace } = scene;
const everHad = useHistory(namespace);

test('a running total outlives its pod, and a change of by waits for discard', async () => {
  const route = { namespace, name: uniqueName('totals') };
  const output = `${route.name}-out`;
  const applyWith = (by: string, discard?: string[]) =>
    apply(
      routeManifest(route, {
        kafka: { brokers: [inject('cluster').kafka.forPods] },
        sources: [{ name: 'in', topics: [route.name] }],
        rules: [{ ...TOTALS, aggregate: { ...TOTALS.aggregate, by } }],
        sinks: [{ name: 'out', from: ['totals'], kafka: { topic: output } }],
        discard,
      }),
    );
  const expected: string[] = [];
  const sell = async (price: number, total: string) => {
    await scene.kafka.produce(route.name, [{ value: JSON.stringify({ product: 'tea', shop: 'north', price }) }]);
    expected.push(total);
    const totals = async () => (await scene.kafka.read(output)).map(({ key, value }) => `${key} ${value}`);
    await expect.poll(totals, POLL).toEqual(expected);
  };
  await Promise.all([scene.kafka.createTopic(route.name, { partitions: 2 }), scene.kafka.createTopic(output)]);
  await applyWith('value.product');
  await sell(1, 'tea {"total":1}');

  await kubectl(['delete', 'pod', '-n', namespace, (await podsOf(route))[0]!.name]);
  await sell(2, 'tea {"total":3}');

  const pods = await podsOf(route);
  await applyWith('value.shop');
  expect(conditionOf(await waitForStatus(route, 'Stalled'), 'Stalled')).toMatchObject({
    reason: 'DiscardNeeded',
    message: expect.stringContaining('add totals to spec.discard'),
  });
  await sell(4, 'tea {"total":7}');
  expect(await podsOf(route)).toEqual(pods);

  await applyWith('value.shop', ['totals']);
  const { rules } = await waitForStatus(route, 'Ready', (status) => status.rules?.[0]?.state === 'Flowing');
  expect(rules).toEqual([{ name: 'totals', state: 'Flowing' }]);
  await sell(8, 'north {"total":8}');
  expect(everHad(route)).not.toContain('Degraded');
});
