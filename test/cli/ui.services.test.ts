import { readFileSync, writeFileSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inBothThemes, useBrowser } from '../bed/browser.ts';
import { waitFor } from '../bed/wait.ts';
import { TestRoute, useKafka } from '../worker/harness.ts';
import { folderWith, routeYaml, startForTest } from './command.ts';
import { heldSink, HOSTILE, order, sendOrders } from './live-scene.ts';

const kafka = useKafka();
const open = useBrowser();
const THEMES = ['rgb(13, 17, 23)', 'rgb(255, 255, 255)'];

async function startUi(args: string[], cwd: string) {
  const ui = startForTest(['ui', ...args], { cwd });
  return { ...ui, url: await waitFor('its address', () => /^(http:\S+)\n/.exec(ui.output.stdout)?.[1]) };
}

test('a running route of three rules: rates, plots, a held sink, records and dead letters', async () => {
  const route = new TestRoute({});
  const rules = [
    { name: 'large', when: 'value.amount >= 1000' },
    { name: 'team', split: [{ name: 'emea', when: "value.region == 'EU'" }, { name: 'world' }] },
    { name: 'slim', from: ['large'], map: { remove: ['region'] } },
  ];
  const sinks = [
    { name: 'by-team', from: ['emea', 'world'], kafka: { topic: 'shop-{stream}' } },
    { name: 'review', from: ['slim'], kafka: { topic: 'shop-review' } },
    await heldSink(route.folder, ['large']),
  ];
  route.edit({ sources: [{ name: 'orders', topics: ['shop'] }], rules, sinks });
  writeFileSync(join(route.folder, 'orders.yaml'), readFileSync(route.file));
  await kafka().createTopic('shop');
  const worker = route.start('--secrets', route.folder);
  sendOrders(kafka(), 'shop');
  const ui = await startUi(['orders.yaml'], route.folder);
  const { page, requests, errors } = await open(ui.url);

  await page.locator('.box.held[data-id="sink/archive"]').waitFor();
  await page.locator('#alerts', { hasText: /Sink archive is held: .*127\.0\.0\.1/ }).waitFor();
  expect(await page.locator('.flow.stopped[data-to="sink/archive"]').textContent()).toBe('');
  const rateOf = async (stream: string) =>
    Number.parseFloat((await page.locator(`.flow[data-stream=${stream}]`).first().textContent())!);
  await waitFor(
    'rates in proportion',
    async () => Math.abs((await rateOf('emea')) / (await rateOf('world')) - 3.9) < 0.2,
  );
  const heightsIn = async (plot: string) =>
    (await page.locator(`#${plot} polyline`).getAttribute('points'))!.split(' ').map((point) => point.split(',')[1]);
  await waitFor('a rising lag', async () => new Set(await heightsIn('lag')).size > 10);
  expect(new Set(await heightsIn('throughput')).size).toBeGreaterThan(1);
  expect(await inBothThemes(page, '3-rules')).toEqual(THEMES);

  // A click samples for only a few seconds, in which a busy machine may route nothing.
  const sampled = (text: string, ask: () => Promise<void>) =>
    waitFor('samples', async () => {
      await ask();
      await page.locator('.samples pre', { hasText: text }).first().waitFor({ timeout: 5000 });
      return true;
    });
  await sampled('<img src=x', () => page.locator('[data-id="rule/slim"]').click());
  expect(await page.locator('.samples').textContent()).not.toContain('region');
  await sampled('region', () => page.locator('[data-id="source/orders"]').press('Enter'));
  await page.locator('.letters .reason', { hasText: 'Malformed at source/orders' }).first().waitFor();
  expect(await page.locator('.letters pre').first().textContent()).toContain(HOSTILE);
  await inBothThemes(page, 'details');
  expect([await page.locator('body img, body script').count(), await page.title()]).toEqual([
    0,
    'orders.yaml · StreamRoute',
  ]);
  expect([errors, requests.filter((url) => !url.startsWith(ui.url))]).toEqual([[], []]);

  await worker.stop();
  await page.locator('#message', { hasText: 'No worker' }).waitFor();
  ui.child.kill('SIGINT');
  expect((await ui.ended).status).toBe(0);
  await page.locator('#alerts', { hasText: 'has ended' }).waitFor();
});

function fiftyRules(least: number) {
  const teams = Array.from(
    { length: 5 },
    (_, team) => `{name: team-${team}, from: [in], when: 'value.id % 5 == ${team}'}`,
  );
  const names = Array.from({ length: 45 }, (_, at) => `check-${at}`);
  const checks = names.map(
    (name, at) => `{name: ${name}, from: [team-${Math.floor(at / 9)}], when: value.amount >= ${least + 12 * (at % 9)}}`,
  );
  const sinks = [0, 1, 2].map(
    (at) => `{name: desk-${at}, from: [${names.slice(15 * at, 15 * at + 15).join()}], kafka: {topic: 'desk-{stream}'}}`,
  );
  return routeYaml(`  rules: [${[...teams, ...checks].join(', ')}]\n  sinks: [${sinks.join(', ')}]`);
}

const sampleFiles = () =>
  folderWith({
    'route.yaml': fiftyRules(0),
    'orders.jsonl': Array.from({ length: 1000 }, (_, id) => `${order(id).value as string}\n`).join(''),
  });

test('fifty rules over a file: counts, records, and an edit', async () => {
  const cwd = sampleFiles();
  const { page, errors } = await open((await startUi(['route.yaml', 'orders.jsonl'], cwd)).url);
  const flow = page.locator('.flow[data-stream=check-0]');
  await expect.poll(() => flow.textContent()).toBe('200');
  expect(await page.locator('.box.rule').count()).toBe(50);
  const spilled = `[...document.querySelectorAll('.box')].filter((box) =>
    [...box.querySelectorAll('text:not(.badge)')].some((text) => text.getBBox().width > box.querySelector('rect').getBBox().width - 12)).length`;
  expect(await page.evaluate(spilled)).toBe(0);
  expect(await inBothThemes(page, '50-rules')).toEqual(THEMES);
  await page.getByText('Show all').click();
  await page.locator('[data-id="sink/desk-0"]').click();
  await page.locator('.samples .record', { hasText: 'to desk-check-0' }).first().waitFor();
  await inBothThemes(page, '50-rules-whole');
  expect(errors).toEqual([]);

  writeFileSync(join(cwd, 'route.yaml'), fiftyRules(0).replace('from: [in]', 'from: [inn]'));
  await page.locator('#alerts', { hasText: 'Did you mean "in"?' }).waitFor();
  writeFileSync(join(cwd, 'route.yaml'), fiftyRules(1000));
  await expect.poll(() => flow.textContent()).toBe('100');
});

test('the server is on loopback, reads only, and refuses other hosts and sites', async () => {
  const { url } = await startUi(['route.yaml', 'orders.jsonl'], sampleFiles());
  const ask = (path: string, headers = {}, method = 'GET') =>
    new Promise<IncomingMessage>((resolve, reject) =>
      request(url + path, { headers, method }, resolve)
        .on('error', reject)
        .end(),
    ).then((response) => response.resume());
  const { port } = new URL(url);
  const answers = await Promise.all([
    ask('api/letters'),
    ask('api/letters', { host: `localhost:${port}` }),
    ask('api/letters', { host: `rebound.example:${port}` }),
    ask('', { host: `127.0.0.1.example:${port}` }),
    ask('api/samples?of=in', { 'sec-fetch-site': 'cross-site' }),
    ask('api/letters', {}, 'POST'),
    ask('..%2f..%2fpackage.json'),
  ]);
  expect(answers.map(({ statusCode }) => statusCode)).toEqual([200, 200, 403, 403, 403, 405, 404]);
  expect(answers[0].headers['content-security-policy']).toContain("default-src 'none'");
  await expect(fetch(`http://127.0.0.2:${port}/`)).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
});
