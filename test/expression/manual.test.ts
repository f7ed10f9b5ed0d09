import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileTemplate } from '../../src/expression/index.ts';
import { FUNCTIONS, METHODS } from '../../src/expression/library/index.ts';
import { evaluate, scopeOf } from './scope.ts';

const manual = readFileSync('docs/expressions.md', 'utf8');
const blocks = (language) =>
  [...manual.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\\n\`\`\``, 'g'))].map((block) => block[1]!);
const examples = (language) =>
  blocks(language).flatMap((block) => block.split('\n').map((line) => line.split(/ +\/\/ /)));
const [record] = blocks('json');

test.each(examples('cel'))('%s gives %s', (text, expected) => {
  expect(evaluate(text, record)).toBe(expected);
});

test.each(examples('template'))('%s renders %s', (text, expected) => {
  const template = compileTemplate(text);
  expect(template.render(scopeOf(record, template.reads))).toBe(expected);
});

test('the manual names every function', () => {
  expect([...FUNCTIONS.keys(), ...METHODS.keys()].filter((name) => !manual.includes(name))).toEqual([]);
});
