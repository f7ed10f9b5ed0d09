import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compileCondition, compileExpression, compileTemplate, NOTHING } from '../../src/expression/index.ts';
import { evaluate, scopeOf } from './scope.ts';

function failureOf(action) {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

describe('mistakes in the text', () => {
  test.each([
    ['vaule.a == 1', 0, 'did you mean "value"?'],
    ['value.a == CRITICAL', 11, "the text 'CRITICAL'"],
    ['item.a', 0, 'forEach'],
    ["value.a.startswith('x')", 8, 'did you mean "startsWith"?'],
    ['value.a.toLowerCase()', 8, 'x.lowerAscii'],
    ['abs(value.a) > 1', 0, 'math.abs'],
    ['maht.abs(value.a) > 1', 0, '"math.abs"'],
    ['value.a.contains()', 8, 'expected string.contains(string)'],
    ['value.a.all(x)', 8, 'all(x, condition)'],
    ["value.a.matches('(')", 16, 'missing closing )'],
    ["formatTime(timestamp, '%Q') == ''", 22, 'is not one of %Y'],
    ["timestamp.getHours('Mars/Base') > 1", 19, 'not a time zone'],
    ["timestamp > timestamp('2024-02-30T00:00:00Z')", 12, 'RFC 3339'],
    ["partition == '1'", 10, 'cannot compare an int with a string'],
    ["value.?a == 'x'", 9, 'orValue'],
    ['value.a * 2', 8, 'needs a bool, not a number'],
    ['value.a = 1', 8, 'did you mean ==?'],
    ['tombstone and true', 10, 'did you mean &&?'],
    ["key == 'x", 7, 'no closing'],
    ['', 0, 'expected a value'],
  ])('%s', (text, position, message) => {
    expect(failureOf(() => compileCondition(text))).toMatchObject({
      name: 'ExpressionError',
      position,
      message: expect.stringContaining(message),
    });
  });

  test.each([
    ['a-{vaule}', 3],
    ['a-{value.b', 10],
    ['a-{}', 3],
    ['a}', 1],
    ['{{value.a}}', 0],
    ['{headers}', 1],
  ])('the template %s', (text, position) => {
    expect(failureOf(() => compileTemplate(text))).toMatchObject({ name: 'ExpressionError', position });
  });

  test('depth of any shape is refused', () => {
    const chains = Array.from({ length: 100 }).reduce((inner) => `(${inner as string})${'+offset'.repeat(140)}`, '1');
    for (const text of ['('.repeat(9999), '!'.repeat(9999), `value${'.a'.repeat(9999)}`, chains as string]) {
      expect(() => compileExpression(text)).toThrow('more than 250 deep');
    }
  });
});

describe('failures on a record', () => {
  test.each([
    ['value.b', true],
    ['value.constructor', true],
    ['headers.nope', true],
    ['value.none.b', true],
    ['value[key]', true],
    ['value.a.b', false],
    ['value.a / 0', false],
    ["value.a > 'x'", false],
    ['value.a.size()', false],
    ["'x'.matches(value.pattern)", false],
    ['parseJson(value.pattern)', false],
  ])('%s', (text, missingField) => {
    const error = failureOf(() => evaluate(text, '{"a":1,"none":null,"pattern":"("}'));
    expect(error).toMatchObject({ name: 'EvaluationError', missingField });
    expect(error.stack).not.toContain('\n');
  });

  test('content is quoted short and escaped', () => {
    const json = JSON.stringify(`\x1b[2J\n\x9b\u202e${'x'.repeat(5000)}`);
    for (const text of ['int(value)', 'headers[value]', 'timestamp(value)', 'duration(value)']) {
      expect(failureOf(() => evaluate(text, json)).message).toMatch(/^[ -~]{20,160}$/);
    }
  });

  test.each([
    'value.list.all(a, value.list.all(b, value.list.all(c, true)))',
    'value.list.map(a, value.list + value.list)',
    "value.text.replace('a', value.text)",
    'value.list.map(a, value.text).join()',
    "'%s'.format([value.list.map(a, value.text)])",
    'lists.range(value.list.size() * 1000000)',
    'toJson(value.list.map(a, value.text))',
  ])('%s is stopped', (text) => {
    const json = JSON.stringify({ list: Array(2000).fill(1), text: 'a'.repeat(100_000) });
    expect(() => evaluate(text, json)).toThrow(/more than 2000000 steps|longer than/);
    expect(evaluate("timestamp.getHours('Asia/Tokyo')")).toBe('8');
  });

  test('a pattern that backtracks elsewhere finishes', () => {
    expect(evaluate("value.matches('^(a+)+$')", `"${'a'.repeat(50_000)}b"`)).toBe('false');
  });
});

test('integers of up to 64 bits compare and add exactly', () => {
  const integer = fc.bigInt(9n - 2n ** 62n, 2n ** 63n - 9n);
  const property = fc.property(integer, fc.bigInt(-2n, 2n), (a, step) => {
    const b = a + step;
    const result = evaluate(
      `[value.a == ${b}, value.a < value.b, value.a + value.b, value.a % 7]`,
      `{"a":${a},"b":${b}}`,
    );
    expect(result).toBe(`[${a === b},${a < b},${a + b},${a % 7n}]`);
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test('only the fields named are read', () => {
  const reads = (fields) => new Map(Object.entries(fields));
  expect(compileCondition("value.a.b == 1 && has(value.c) && value['d'][0]").reads).toEqual(
    reads({ a: reads({ b: 'all' }), c: NOTHING, d: 'all' }),
  );
  expect(compileTemplate('{topic}').reads).toBe(NOTHING);
  expect(compileExpression('value[key]').reads).toBe('all');
});

test('a template knows when it is constant, and never prints null', () => {
  const constants = ['a', "a{'{'}{1 + 1}", '{stream}', '{now()}'].map((text) => compileTemplate(text).constant);
  expect(constants).toEqual(['a', 'a{2', undefined, undefined]);
  expect(() => compileTemplate('a-{value}').render(scopeOf())).toThrow('in "{value}", the result is null');
});
