import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Manifest } from '../src/cli/manifest/manifest.ts';
import { checkout } from './bed/checkout.ts';
import { folderWith, jsonLines, streamroute } from './cli/command.ts';

const examples = join(checkout, 'examples');

it.each(readdirSync(examples).filter((name) => name !== 'README.md'))('the example %s runs', async (name) => {
  const cwd = join(examples, name);
  const input = readdirSync(cwd).find((file) => file.startsWith('input.'))!;
  const { stdout, stderr } = await streamroute(['preview', 'route.yaml', input, '-o', 'json'], { cwd });
  const counts: Record<string, number> = {};
  for (const { destination, deadLetter } of jsonLines(stdout)) {
    const place = destination ?? deadLetter.reason;
    counts[place] = (counts[place] ?? 0) + 1;
  }
  expect(counts).toEqual(JSON.parse(readFileSync(join(cwd, 'expected.json'), 'utf8')));
  expect(stderr).not.toContain('warning');
});

it('the demo writes files and shows what went where', async () => {
  const cwd = folderWith({});
  cpSync(examples, join(cwd, 'examples'), { recursive: true });
  const { scripts } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  const { stdout } = await streamroute(scripts.demo.split(' ').slice(2), { cwd });
  expect(stdout).toContain('review -> orders-to-review: 2 records\n    {"id":1002,');
  expect(stdout).toContain('dead letters, Malformed at source/orders: 1 record');
  const written = readFileSync(join(cwd, 'demo-output/review/orders-to-review.jsonl'), 'utf8');
  expect(jsonLines(written).map(({ id }) => id)).toEqual([1002, 1004]);
});

it('every route in the README and the docs is valid', () => {
  const pages = ['.', 'docs'].flatMap((folder) =>
    readdirSync(join(checkout, folder))
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(folder, name)),
  );
  const manifests = pages.flatMap((page) =>
    [...readFileSync(join(checkout, page), 'utf8').matchAll(/^```ya?ml\n([^]*?)^```/gm)]
      .filter(([, block]) => block!.includes('kind: StreamRoute'))
      .map(([, block]) => new Manifest(page, block!)),
  );
  const errors = manifests.flatMap((manifest) => [
    ...manifest.syntaxErrors,
    ...manifest.routes.flatMap((route) => manifest.check(route).errors),
  ]);
  expect(errors).toEqual([]);
  expect(manifests.length).toBeGreaterThan(2);
});
