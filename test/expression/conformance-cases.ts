import { tests } from '@bufbuild/cel-spec/testdata/conformance.js';
import { equal } from '../../src/expression/compare.ts';
import { compileExpression, EvaluationError, ExpressionError, type Value } from '../../src/expression/index.ts';
import { fromBigInt } from '../../src/expression/numbers.ts';
import { TypeName } from '../../src/expression/value.ts';
import { scopeOf } from './scope.ts';

export interface Case {
  path: string;
  expr: string;
  container?: string;
  checkOnly?: boolean;
  disableCheck?: boolean;
  bindings?: Record<string, { value: unknown }>;
  value?: unknown;
  typedResult?: { result?: unknown };
  evalError?: unknown;
}

function casesOf(suite, path): Case[] {
  return [
    ...(suite.tests ?? []).map(({ original }) => ({ ...original, path: `${path}${original.name}` })),
    ...(suite.suites ?? []).flatMap((inner) => casesOf(inner, `${path}${inner.name}/`)),
  ];
}

export const CASES = casesOf(tests, '');

class Message extends Error {}

function valueOf(encoded): Value {
  const [kind, content] = Object.entries(encoded)[0] as [string, never];
  const { values = [], entries = [] } = content ?? {};
  if (kind === 'nullValue') return null;
  if (kind === 'int64Value' || kind === 'uint64Value') return fromBigInt(BigInt(content));
  if (kind === 'doubleValue') return Number(content);
  if (kind === 'bytesValue') return Buffer.from(content, 'base64');
  if (kind === 'typeValue') return new TypeName(content);
  if (kind === 'listValue') return values.map(valueOf);
  if (kind === 'mapValue') return new Map(entries.map(({ key, value }) => [valueOf(key), valueOf(value)]));
  if (kind === 'stringValue' || kind === 'boolValue') return content;
  const { '@type': type, value } = content;
  const conversion = /google\.protobuf\.(Duration|Timestamp)$/.exec(type)?.[1];
  if (!conversion) throw new Message();
  return compileExpression(`${conversion.toLowerCase()}('${String(value)}')`).evaluate(scopeOf());
}

/** 'passed', 'refused' when it did not compile, or what went wrong. A case's variables arrive through `item`. */
export function outcomeOf(test: Case): string {
  try {
    const bindings = Object.entries(test.bindings ?? {}).filter(([name]) => !/^(true|false|null)$/.test(name));
    const text = bindings.reduce((inner, [name], i) => `cel.bind(${name}, item[${i}], ${inner})`, test.expr);
    const item = bindings.map(([, { value }]) => valueOf(value));
    const expression = compileExpression(text, { item: true });
    if (test.checkOnly) return 'passed';
    const result = expression.evaluate({ ...scopeOf(), item });
    if (test.evalError) return 'no error';
    const expected = valueOf(test.value ?? test.typedResult?.result ?? { boolValue: true });
    return equal(result, expected) || Object.is(result, expected) ? 'passed' : 'another result';
  } catch (error) {
    if (error instanceof Message) return 'needs a message';
    if (!(error instanceof ExpressionError || error instanceof EvaluationError)) throw error;
    if (test.evalError) return 'passed';
    return error instanceof ExpressionError ? 'refused' : 'failed';
  }
}
