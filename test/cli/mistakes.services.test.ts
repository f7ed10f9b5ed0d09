import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { checkout } from '../bed/checkout.ts';
import { freePort } from '../bed/ports.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import { folderWith, startForTest, streamroute } from './command.ts';

// A wrong password is among the mistakes in test/kafka/security.services.test.ts.

const ROUTE = readFileSync(join(checkout, 'examples/orders/route.yaml'), 'utf8');
const folderFor = (text: string) => ({ cwd: folderWith({ 'route.yaml': text }) });

test.each([
  ['topics:', 'topcis:', 'unknown field. Did you mean "topics"?'],
  ['from: [large]', 'from: [lagre]', 'Did you mean "large"?'],
  ['slug(', 'slugg(', 'did you mean "slug"?'],
  ['value.amount', 'vaule.amount', 'did you mean "value"?'],
  ['orders-{slug(value.region)}', '{value.region}', 'Put it in quotes: topic: "{value.region}"'],
  ['orders-{slug(value.region)}', '{value.region}-orders', 'put it in quotes: topic: "{value.region}-orders"'],
  ['value.amount >= 1000', "value.region = 'EU'", '=='],
  ['value.amount >= 1000', 'value.amount >= 1000 and true', '&&'],
  ['[kafka:9092]', 'kafka:9092', 'Write brokers: [kafka:9092]'],
  ['[kafka:9092]', '[kafka]', 'host:port'],
  ['orders-to-review', 'orders to review', 'letters'],
  ['      from: [large]\n', '', 'from'],
])('%s written as %s', async (right, wrong, remedy) => {
  const { stdout, status } = await streamroute(['validate', 'route.yaml'], folderFor(ROUTE.replace(right, wrong)));
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/^route.yaml:\d+:\d+: error: /),
    expect.any(String),
    expect.stringMatching(/\^$/),
    '',
  ]);
  expect([status, stdout.split('\n')[0]]).toEqual([1, expect.stringContaining(remedy)]);
});

test('a wrong broker, in the log and in status', async () => {
  const broker = `127.0.0.1:${await freePort()}`;
  const folder = folderFor(
    ROUTE.replace('name: orders', `name: ${uniqueName('orders')}`).replace('kafka:9092', broker),
  );
  const worker = startForTest(['run', 'route.yaml'], folder);
  await waitFor('its complaint', () => worker.output.stderr.includes(broker));
  const { stdout } = await streamroute(['status', 'route.yaml'], folder);
  for (const said of [worker.output.stderr, stdout])
    expect(said).toContain(`${broker}: connection refused; check the address`);
});

test('a wrong topic', async () => {
  const folder = folderFor(ROUTE.replace('topics: [orders]', 'topics: [ordres]'));
  expect(await streamroute(['run', 'route.yaml', '--brokers', inject('kafka'), '--until-idle'], folder)).toMatchObject({
    status: 1,
    stderr: 'the source topic ordres does not exist; create it, or correct its name\n',
  });
});
