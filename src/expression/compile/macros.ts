// Calls that set a variable, or that evaluate an argument only when it is needed.
import type { NodeOf } from '../syntax/node.ts';
import { commonType, contentOf, optionalOf } from '../types.ts';
import { Optional } from '../value.ts';
import { asOptional } from './collections.ts';
import { bind, COMPREHENSIONS, type Macro } from './comprehensions.ts';
import { compileAs, type Compiled, type Context } from './context.ts';

function orValue({ receiver, args }: NodeOf<'call'>, context: Context): Compiled {
  const optional = compileAs(receiver!, context, 'orValue()', 'optional');
  const fallback = context.compile(args[0]!, context);
  return {
    type: commonType([contentOf(optional.type), fallback.type]),
    run: (scope) => {
      const { content } = asOptional(optional.run(scope), 'orValue()');
      return content === undefined ? fallback.run(scope) : content;
    },
  };
}

function or({ receiver, args }: NodeOf<'call'>, context: Context): Compiled {
  const first = compileAs(receiver!, context, 'or()', 'optional');
  const second = compileAs(args[0]!, context, 'or()', 'optional');
  return {
    type: optionalOf(commonType([contentOf(first.type), contentOf(second.type)])),
    run: (scope) => {
      const optional = asOptional(first.run(scope), 'or()');
      return optional.content === undefined ? asOptional(second.run(scope), 'or()') : optional;
    },
  };
}

function mapOptional({ receiver, name, args }: NodeOf<'call'>, context: Context): Compiled {
  const user = `${name}()`;
  const flat = name === 'optFlatMap';
  const optional = compileAs(receiver!, context, user, 'optional');
  const { cell, context: inner } = bind(args[0]!, contentOf(optional.type), context);
  const body = flat ? compileAs(args[1]!, inner, user, 'optional') : inner.compile(args[1]!, inner);
  return {
    type: optionalOf(flat ? contentOf(body.type) : body.type),
    run: (scope) => {
      const { content } = asOptional(optional.run(scope), user);
      if (content === undefined) return Optional.NONE;
      cell.value = content;
      return flat ? asOptional(body.run(scope), user) : new Optional(body.run(scope));
    },
  };
}

function bindVariable({ args }: NodeOf<'call'>, context: Context): Compiled {
  const initial = context.compile(args[1]!, context);
  const { cell, context: inner } = bind(args[0]!, initial.type, context);
  const body = inner.compile(args[2]!, inner);
  return {
    type: body.type,
    run: (scope) => {
      cell.value = initial.run(scope);
      return body.run(scope);
    },
  };
}

export const METHOD_MACROS: ReadonlyMap<string, Macro> = new Map(
  Object.entries({
    ...COMPREHENSIONS,
    or: { forms: ['optional'], compile: or },
    orValue: { forms: ['default'], compile: orValue },
    optMap: { forms: ['x, result'], compile: mapOptional },
    optFlatMap: { forms: ['x, optional'], compile: mapOptional },
  }),
);

export const FUNCTION_MACROS: ReadonlyMap<string, Macro> = new Map([
  ['cel.bind', { forms: ['x, value, result'], compile: bindVariable }],
]);
