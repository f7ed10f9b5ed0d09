import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CASES, outcomeOf, type Case } from './conformance-cases.ts';

const MESSAGES =
  /TestAllTypes|TestRequired|GlobalEnum|cel\.expr\.conformance|Value\{|protobuf\.(\w+\{|Any|Null)|\bmsg\b/;

/** Cases that use something left out. They never count as passed, even where refusing them is the error expected. */
const LEFT_OUT: Record<string, (test: Case, outcome: string) => boolean> = {
  'No Protocol Buffers types': ({ expr, path }, outcome) =>
    MESSAGES.test(expr) || /^(proto[23]|enums)/.test(path) || outcome === 'needs a message',
  'No optimiser blocks': ({ path }) => path.startsWith('block_ext/'),
  'No declarations': ({ path, bindings = {} }) =>
    Object.keys(bindings).some((name) => name.includes('.')) ||
    /^type_deductions\/(type_parameters|functions\/function_result_type)/.test(path),
};

/** Why a case that was run may have another outcome. */
const DIFFERENT: Record<string, (test: Case, outcome: string) => boolean> = {
  'Always checked': ({ disableCheck }, outcome) => outcome === 'refused' && disableCheck === true,
  'Exact comparison': ({ path, expr }) => path.startsWith('comparisons/') && expr.includes('9223372036854775808.0'),
  'Numbers mix': ({ path }, outcome) => outcome === 'no error' && /mod_not_support|^math_ext.*dyn_error/.test(path),
  'Forgiving chains': ({ path }, outcome) =>
    outcome === 'no error' && /map_null_entry_no_such_key|map_present_key_invalid_field/.test(path),
};

const results = CASES.map((test) => {
  const outcome = outcomeOf(test);
  const among = (reasons) => Object.keys(reasons).find((name) => reasons[name](test, outcome));
  return { ...test, outcome, verdict: among(LEFT_OUT) ?? (outcome === 'passed' ? outcome : among(DIFFERENT)) };
});
const count = (verdict) => results.filter((result) => result.verdict === verdict).length;

test('every case passes or falls under a deliberate difference', () => {
  const unexplained = results.filter(({ verdict }) => verdict === undefined);
  expect(unexplained.map(({ path, expr, outcome }) => `${path}: ${expr}: ${outcome}`)).toEqual([]);
});

test('the manual gives the share passed and the size of each difference', () => {
  const manual = readFileSync('docs/expressions.md', 'utf8').replace(/\s+/g, ' ');
  const passed = count('passed');
  const applicable = Object.keys(LEFT_OUT).reduce((total, name) => total - count(name), CASES.length);
  const share = (total) => `${passed} of the ${total} (${((100 * passed) / total).toFixed(1)}%)`;
  const rows = Object.keys({ ...LEFT_OUT, ...DIFFERENT }).map((name) => `| ${name} | ${count(name)} |`);
  expect([share(CASES.length), share(applicable), ...rows].filter((claim) => !manual.includes(claim))).toEqual([]);
});
