import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, inject, it } from 'vitest';
import { checkout } from './bed/checkout.ts';
import { connectClient, type KafkaClient } from './bed/client.ts';
import { run } from './bed/shell.ts';

const scratch = mkdtempSync(join(tmpdir(), 'streamroute-package-'));
// Packing builds, so it is done in a copy: other tests are running the checkout's dist/.
const repository = join(scratch, 'repository');
let client: KafkaClient;

beforeAll(async () => {
  const filter = (path: string) => !['.git', 'dist', 'node_modules'].includes(relative(checkout, path));
  cpSync(checkout, repository, { recursive: true, filter });
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'].flatMap((each) => [
    '-c',
    each,
  ]);
  for (const args of ['init', 'add .', 'commit --no-verify -m copy']) {
    await run('git', [...settings, ...args.split(' ')], { cwd: repository });
  }
  client = await connectClient(inject('kafka'));
});

afterAll(async () => {
  await client?.close();
  rmSync(scratch, { recursive: true, force: true });
});

async function packed(): Promise<string> {
  symlinkSync(join(checkout, 'node_modules'), join(repository, 'node_modules'));
  await run('npm', ['pack', '--pack-destination', scratch], { cwd: repository });
  return join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz'))!,
  );
}

async function install(cwd: string, from: string): Promise<void> {
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{"private":true}');
  // The locked versions are in npm's cache already. Those that the package does not ask for are pruned.
  const lock = JSON.parse(readFileSync(join(checkout, 'package-lock.json'), 'utf8'));
  writeFileSync(
    join(cwd, 'package-lock.json'),
    JSON.stringify({ lockfileVersion: 3, packages: { ...lock.packages, '': {} } }),
  );
  await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', from], { cwd });
}

it.concurrent.for([
  { way: 'pack', source: packed },
  { way: 'git', source: async () => `git+${pathToFileURL(repository).href}` },
])(
  'an install by $way previews and runs a route outside the checkout',
  { timeout: 600_000 },
  async ({ way, source }, { expect }) => {
    const cwd = join(scratch, way);
    await install(cwd, await source());
    const command = (name: string, ...args: string[]) => run(join(cwd, 'node_modules/.bin', name), args, { cwd });
    expect(readdirSync(join(cwd, 'node_modules'))).not.toContain('typescript');

    const name = `package-${way}-${Date.now()}`;
    const values = ['{"to":"a"}', '{"to":"b"}', '{"to":"a","n":2}'];
    const spec = {
      kafka: { brokers: [inject('kafka')] },
      sources: [{ name: 'in', topics: [name] }],
      sinks: [{ name: 'out', kafka: { topic: `${name}-{value.to}` } }],
    };
    const route = { apiVersion: 'streamroute.io/v1alpha1', kind: 'StreamRoute', metadata: { name }, spec };
    writeFileSync(join(cwd, 'route.json'), JSON.stringify(route));
    writeFileSync(join(cwd, 'input.jsonl'), values.join('\n'));
    expect(await command('kubectl-streamroute', 'preview', 'route.json', 'input.jsonl')).toContain(
      `${name}-a: 2 records`,
    );

    await client.createTopic(name);
    await client.produce(
      name,
      values.map((value) => ({ value })),
    );
    await command('streamroute', 'run', 'route.json', '--until-idle');
    expect((await client.read(`${name}-a`)).map(({ value }) => value)).toEqual([values[0], values[2]]);
  },
);
