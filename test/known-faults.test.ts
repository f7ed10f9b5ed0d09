import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkout } from './bed/checkout.ts';

const read = (file: string) => readFileSync(join(checkout, file), 'utf8');

const rows = read('docs/known-faults.md')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, situation, , tests]) => ({ situation, tests: tests!.split('; ') }));

/** A title is the first argument of `test`, or of what `test.each(...)` gives. */
function titlesIn(file: string) {
  const calls = read(`test/${file}`).matchAll(/(?:\btest(?:\.concurrent)?|\))\(\s*(['"`])(.+?)\1,/g);
  return [...calls].map(([, , title]) => title);
}

test('the page has all its situations', () => {
  expect(rows.length).toBeGreaterThanOrEqual(19);
});

test.each(rows)('the tests of $situation exist, and one of them has a real service', ({ tests }) => {
  const named = tests.map((text) => /^`(.+)` "(.+)"$/.exec(text)!);
  for (const [, file, words] of named) expect(titlesIn(file!), file).toContainEqual(expect.stringContaining(words!));
  expect(named.map(([, file]) => file)).toContainEqual(expect.stringMatching(/\.(services|cluster)\.test|-cases/));
});
