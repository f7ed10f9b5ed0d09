import { EvaluationError } from '../errors.ts';
import type { Element, NodeOf } from '../syntax/node.ts';
import { commonType, contentOf, listOf, mapOf, type Type } from '../types.ts';
import { describe, Optional, type MapKey, type Scope, type Value } from '../value.ts';
import { keyText, mapKeyOf } from './access.ts';
import { compileAs, fold, type Compiled, type Context } from './context.ts';

interface CompiledElement {
  readonly source: Compiled;
  readonly type: Type;
  /** Gives undefined for an element to leave out. */
  readonly run: (scope: Scope) => Value | undefined;
}

export function compileList(node: NodeOf<'list'>, context: Context): Compiled {
  const elements = node.elements.map((element) => compileElement(element, context));
  const run = (scope: Scope): Value => {
    const list: Value[] = [];
    for (const element of elements) {
      const value = element.run(scope);
      if (value !== undefined) list.push(value);
    }
    return list;
  };
  const type = listOf(commonType(elements.map((element) => element.type)));
  return fold(
    { type, run },
    elements.map((element) => element.source),
  );
}

export function compileMap(node: NodeOf<'map'>, context: Context): Compiled {
  const entries = node.entries.map((entry) => ({
    key: compileAs(entry.key, context, 'the key of a map', 'string', 'number', 'bool'),
    element: compileElement(entry, context),
  }));
  const run = (scope: Scope): Value => {
    const map = new Map<MapKey, Value>();
    for (const { key, element } of entries) {
      const value = element.run(scope);
      if (value !== undefined) addEntry(map, key.run(scope), value);
    }
    return map;
  };
  const type = mapOf(commonType(entries.map(({ element }) => element.type)));
  return fold(
    { type, run },
    entries.flatMap(({ key, element }) => [key, element.source]),
    node.position,
  );
}

export function addEntry(map: Map<MapKey, Value>, name: Value, value: Value): void {
  const key = mapKeyOf(name);
  if (key === undefined) {
    throw new EvaluationError(`the key of a map is a string, a whole number or a bool, not ${keyText(name)}`);
  }
  if (map.has(key)) throw new EvaluationError(`the key ${keyText(key)} is repeated`);
  map.set(key, value);
}

export function asOptional(value: Value, user: string): Optional {
  if (value instanceof Optional) return value;
  throw new EvaluationError(`${user} needs an optional, not ${describe(value)}`);
}

function compileElement({ value, optional }: Element, context: Context): CompiledElement {
  if (!optional) {
    const source = context.compile(value, context);
    return { source, type: source.type, run: source.run };
  }
  const user = 'an element marked ?';
  const source = compileAs(value, context, user, 'optional');
  return { source, type: contentOf(source.type), run: (scope) => asOptional(source.run(scope), user).content };
}
