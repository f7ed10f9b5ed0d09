import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { workerStatus } from '../src/api/worker-status.ts';
import { REASONS } from '../src/api/reasons.ts';
import { checkout } from './bed/checkout.ts';

const read = (...path: string[]) => readFileSync(join(checkout, ...path), 'utf8');
const all = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, match]) => match!);

const page = read('docs/troubleshooting.md');
/** The words that have a row of their own, and are not just mentioned. */
const explained = all(page, /^\|([^|]+)\|/gm).flatMap((cell) => all(cell, /`(\w+)`/g));

/** Reasons are given as a field, or as the first argument of an event, where a hold's begins with its kind. */
function operatorReasons() {
  const files = readdirSync(join(checkout, 'src/operator'), { recursive: true, encoding: 'utf8' });
  const source = files
    .filter((file) => file.endsWith('.ts'))
    .map((file) => read('src/operator', file))
    .join('\n');
  return all(source, /(?:\breason: |\b(?:normal|warning)\(\s*)([^,\n]+)/g).flatMap((expression) => [
    ...all(expression, /'([A-Z]\w+)'/g),
    ...all(expression, /`\$\{kind\}(\w+)`/g).flatMap((ending) => [`Sink${ending}`, `Rule${ending}`]),
  ]);
}

test('each way in which the operator gives a reason is found', () => {
  expect(operatorReasons()).toEqual(expect.arrayContaining(['NameTaken', 'NoGain', 'ScaledDown', 'RuleFlowing']));
});

test.each([
  ['reason of a condition, an event or the scaler', operatorReasons()],
  ["worker's phase", workerStatus.shape.phase.options],
  ["dead letter's reason", REASONS],
])('every %s has a row', (_, words) => {
  expect(words.filter((word) => !explained.includes(word))).toEqual([]);
});

test('every state of a sink or rule is named', () => {
  const { sinks, rules } = workerStatus.shape;
  for (const { element } of [sinks, rules.unwrap()]) {
    for (const state of element.shape.state.options) expect(page).toContain(`\`${state}\``);
  }
});

test('every link leads to a heading', () => {
  for (const link of all(page, /\]\(([^)]*#[^)]+)\)/g)) {
    const [file, anchor] = link.split('#');
    const headings = all(file ? read('docs', file) : page, /^#+ (.+)$/gm);
    const anchors = headings.map((title) => title.toLowerCase().replaceAll(' ', '-'));
    expect(anchors, link).toContain(anchor);
  }
});
