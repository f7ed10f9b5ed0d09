import { EvaluationError, ExpressionError } from '../errors.ts';
import { spend } from '../limits.ts';
import { sortByKeys } from '../library/lists.ts';
import { countNodes, type Node, type NodeOf } from '../syntax/node.ts';
import { BOOL, contentOf, DYN, INT, listOf, mapOf, type Type } from '../types.ts';
import { describe, isList, isMap, type MapKey, type Scope, type Value } from '../value.ts';
import { addEntry } from './collections.ts';
import { asBool, compileAs, type Compiled, type Context } from './context.ts';
import { attempt } from './logic.ts';

/** A variable that a macro sets. An expression never calls itself, so one cell for each is enough. */
export interface Binding {
  readonly cell: { value: Value };
  readonly context: Context;
}

export function bind(node: Node, type: Type, context: Context): Binding {
  if (node.kind !== 'name') throw new ExpressionError('expected the name of a variable, such as x', node.position);
  const cell: Binding['cell'] = { value: null };
  const variables = new Map(context.variables).set(node.name, { type, run: () => cell.value });
  return { cell, context: { ...context, variables } };
}

interface Loop {
  readonly user: string;
  /** The arguments after the variables, and the context that they see. */
  readonly body: readonly Node[];
  readonly context: Context;
  /** The type of the last variable. */
  readonly elementType: Type;
  /** Sets the variables for each element and calls `visit` with their values, until it returns true. */
  each(scope: Scope, visit: (last: Value, key: Value) => boolean | void): void;
}

/** With one variable, a list gives its elements and a map its keys. With two, they give index or key, and value. */
function compileLoop({ receiver, name, args }: NodeOf<'call'>, variables: number, context: Context): Loop {
  const user = `${name}()`;
  const range = compileAs(receiver!, context, user, 'list', 'map');
  const overList = range.type.kind === 'list';
  const elementType = variables === 2 || overList ? contentOf(range.type) : DYN;
  const first = variables === 2 ? bind(args[0]!, overList ? INT : DYN, context) : undefined;
  const last = bind(args[variables - 1]!, elementType, first?.context ?? context);
  const body = args.slice(variables);
  // A step for every few operations, so that a long body cannot multiply the bound.
  const steps = Math.ceil(body.reduce((count, node) => count + countNodes(node), 0) / 8);

  const each: Loop['each'] = (scope, visit) => {
    const container = range.run(scope);
    if (!isList(container) && !isMap(container)) {
      throw new EvaluationError(`${user} needs a list or a map, not ${describe(container)}`);
    }
    const givesKeys = !first && !isList(container);
    for (const [key, element] of container.entries()) {
      spend(steps);
      if (first) first.cell.value = key;
      last.cell.value = givesKeys ? key : element;
      if (visit(last.cell.value, key)) return;
    }
  };
  return { user, body, context: last.context, elementType, each };
}

function compileTest(loop: Loop): (scope: Scope) => boolean {
  const { run } = compileAs(loop.body[0]!, loop.context, loop.user, 'bool');
  return (scope) => asBool(run(scope), loop.user);
}

function quantifier(loop: Loop, decisive: boolean): Compiled {
  const { run } = compileAs(loop.body[0]!, loop.context, loop.user, 'bool');
  return {
    type: BOOL,
    run: (scope) => {
      let outcome = !decisive as boolean | EvaluationError;
      loop.each(scope, () => {
        const result = attempt(run, scope, loop.user);
        if (result === decisive || outcome === !decisive) outcome = result;
        return result === decisive;
      });
      if (typeof outcome !== 'boolean') throw outcome;
      return outcome;
    },
  };
}

function existsOne(loop: Loop): Compiled {
  const test = compileTest(loop);
  return {
    type: BOOL,
    run: (scope) => {
      let count = 0;
      loop.each(scope, () => void (count += Number(test(scope))));
      return count === 1;
    },
  };
}

function filter(loop: Loop): Compiled {
  const test = compileTest(loop);
  return {
    type: listOf(loop.elementType),
    run: (scope) => {
      const kept: Value[] = [];
      loop.each(scope, (element) => {
        if (test(scope)) kept.push(element);
      });
      return kept;
    },
  };
}

/** The body of a transforming macro: a result, after an optional filter. */
function compileTransform(loop: Loop): Compiled & { test: (scope: Scope) => boolean } {
  const test = loop.body.length === 2 ? compileTest(loop) : () => true;
  return { ...loop.context.compile(loop.body.at(-1)!, loop.context), test };
}

function transformList(loop: Loop): Compiled {
  const { type, run, test } = compileTransform(loop);
  return {
    type: listOf(type),
    run: (scope) => {
      const list: Value[] = [];
      loop.each(scope, () => {
        if (test(scope)) list.push(run(scope));
      });
      return list;
    },
  };
}

function transformMap(loop: Loop): Compiled {
  const { type, run, test } = compileTransform(loop);
  return {
    type: mapOf(type),
    run: (scope) => {
      const map = new Map<MapKey, Value>();
      loop.each(scope, (_, key) => {
        if (test(scope)) addEntry(map, key, run(scope));
      });
      return map;
    },
  };
}

function sortBy(loop: Loop): Compiled {
  const { run } = compileTransform(loop);
  return {
    type: listOf(loop.elementType),
    run: (scope) => {
      const keyed: [Value, Value][] = [];
      loop.each(scope, (element) => void keyed.push([run(scope), element]));
      return sortByKeys(keyed);
    },
  };
}

export interface Macro {
  /** The lists of arguments that it takes, as an error shows them. */
  readonly forms: readonly string[];
  compile(node: NodeOf<'call'>, context: Context): Compiled;
}

function comprehension(build: (loop: Loop) => Compiled, ...forms: string[]): Macro {
  return {
    forms,
    compile: (node, context) => {
      const form = forms.find((candidate) => candidate.split(',').length === node.args.length)!;
      return build(compileLoop(node, form.startsWith('k, v') ? 2 : 1, context));
    },
  };
}

export const COMPREHENSIONS: Record<string, Macro> = {
  all: comprehension((loop) => quantifier(loop, false), 'x, condition', 'k, v, condition'),
  exists: comprehension((loop) => quantifier(loop, true), 'x, condition', 'k, v, condition'),
  exists_one: comprehension(existsOne, 'x, condition', 'k, v, condition'),
  existsOne: comprehension(existsOne, 'x, condition', 'k, v, condition'),
  filter: comprehension(filter, 'x, condition'),
  map: comprehension(transformList, 'x, result', 'x, condition, result'),
  transformList: comprehension(transformList, 'k, v, result', 'k, v, condition, result'),
  transformMap: comprehension(transformMap, 'k, v, result', 'k, v, condition, result'),
  sortBy: comprehension(sortBy, 'x, sortKey'),
};
