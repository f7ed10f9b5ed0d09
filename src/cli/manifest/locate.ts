import { isAlias, isMap, isNode, isScalar, isSeq, type Document, type Node, type Scalar } from 'yaml';
import { formatPath, type Problem } from '../../api/problem.ts';
import { PUT_IN_QUOTES, UNKNOWN_FIELD } from '../../router/parse.ts';
import type { Note } from './yaml.ts';

interface Field {
  readonly key: Node | undefined;
  readonly value: Node | undefined;
}

/** Finds a problem's place in the text. For a field that is absent, that is the nearest one round it. */
export function locate(problem: Problem, root: Node, document: Document, text: string): Note {
  let field: Field = { key: undefined, value: root };
  let exact = true;
  for (const part of problem.path) {
    const child = childOf(field.value, part, document);
    exact = child !== undefined;
    if (child === undefined) break;
    field = child;
  }

  const { key, value } = field;
  const message = `${formatPath(problem.path) || 'the document'}: ${problem.message}`;
  const misread = exact && message.includes(PUT_IN_QUOTES);
  if (misread && value?.range) return { offset: value.range[0], message: withQuoting(message, field, text) };
  if (exact && isScalar(value) && value.value !== null && !problem.message.startsWith(UNKNOWN_FIELD)) {
    const offset = problem.position === undefined ? value.range![0] : offsetInScalar(value, problem.position, text);
    return { offset, message };
  }
  return { offset: (key ?? value)?.range?.[0] ?? 0, message };
}

function childOf(parent: unknown, part: string | number, document: Document): Field | undefined {
  const resolved = (node: unknown): Node | undefined =>
    isAlias(node) ? node.resolve(document) : isNode(node) ? node : undefined;
  const node = resolved(parent);
  if (isSeq(node)) return typeof part === 'number' ? { key: undefined, value: resolved(node.items[part]) } : undefined;
  if (!isMap(node)) return undefined;
  const own = node.items.find(({ key }) => isScalar(key) && String(key.value) === part);
  if (own !== undefined) return { key: resolved(own.key), value: resolved(own.value) };
  const merged = node.items.find(({ key }) => isScalar(key) && key.source === '<<')?.value;
  return (isSeq(merged) ? merged.items : [merged]).map((map) => childOf(map, part, document)).find(Boolean);
}

/** The parsed value only hints at what was written: `no` became false. The file has the very text. */
function withQuoting(message: string, { key, value }: Field, text: string): string {
  if ((isMap(value) || isSeq(value)) && !value.flow) return message;
  const written = text.slice(value!.range![0], value!.range![1]).replace(/\s*\n\s*/g, ' ');
  const name = isScalar(key) ? `${String(key.value)}: ` : '';
  return `${message.slice(0, message.indexOf(PUT_IN_QUOTES))}${PUT_IN_QUOTES}: ${name}${JSON.stringify(written)}`;
}

const CHARACTER: Partial<Record<Scalar.Type, RegExp>> = {
  QUOTE_SINGLE: /''|[^]/g,
  QUOTE_DOUBLE: /\\(x.{2}|u.{4}|U.{8}|[^])|[^]/g,
};
const BLANK = /^(\s|\\[\snrtvf_LP])/;

/** Folding and indentation change only white space, so the text and the value are matched by all else. */
function offsetInScalar(scalar: Scalar, position: number, text: string): number {
  const [first, last] = scalar.range!;
  const value = String(scalar.value);
  const quote = scalar.type?.startsWith('QUOTE') ? 1 : 0;
  const start = scalar.type?.startsWith('BLOCK') ? text.indexOf('\n', first) + 1 : first + quote;
  const onCharacter = /\S/.test(value[position] ?? '');
  let before = value.slice(0, position).replace(/\s/g, '').length;
  let offset = start;
  for (const { 0: written, index } of text.slice(start, last - quote).matchAll(CHARACTER[scalar.type!] ?? /[^]/g)) {
    if (BLANK.test(written)) continue;
    if (before <= 0) return onCharacter ? start + index : offset;
    before -= /^\\U(?!0000)/.test(written) ? 2 : 1;
    offset = start + index + written.length;
  }
  return offset;
}
