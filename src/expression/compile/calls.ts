import { EvaluationError, ExpressionError } from '../errors.ts';
import { FUNCTIONS, METHODS } from '../library/index.ts';
import type { Overload } from '../library/overload.ts';
import { resetSteps } from '../limits.ts';
import type { Node, NodeOf } from '../syntax/node.ts';
import { commonType, typeHint } from '../types.ts';
import { kindOf, type Scope, type Value } from '../value.ts';
import { compileHas } from './access.ts';
import { didYouMean, fold, type Compiled, type Context } from './context.ts';
import { FUNCTION_MACROS, METHOD_MACROS } from './macros.ts';

const FUNCTION_NAMES = ['has', ...FUNCTIONS.keys(), ...FUNCTION_MACROS.keys()];
const METHOD_NAMES = [...METHODS.keys(), ...METHOD_MACROS.keys()];
const NAMESPACES = new Set(FUNCTION_NAMES.filter((name) => name.includes('.')).map((name) => name.split('.')[0]));

/** What other languages call things. */
const OTHER_NAMES = new Map(
  Object.entries({
    includes: 'contains',
    len: 'size',
    length: 'size',
    lower: 'lowerAscii',
    toLowerCase: 'lowerAscii',
    upper: 'upperAscii',
    toUpperCase: 'upperAscii',
    some: 'exists',
    every: 'all',
    toString: 'string',
  }),
);

export function compileCall(written: NodeOf<'call'>, context: Context): Compiled {
  const node = resolveNamespace(written, context);
  const { receiver, name, args, position } = node;
  if (name === 'has' && !receiver) return compileHas(node, context);

  const macro = (receiver ? METHOD_MACROS : FUNCTION_MACROS).get(name);
  if (macro) {
    if (macro.forms.some((form) => form.split(',').length === args.length)) return macro.compile(node, context);
    throw new ExpressionError(`expected ${macro.forms.map((form) => `${name}(${form})`).join(' or ')}`, position);
  }
  const overloads = (receiver ? METHODS : FUNCTIONS).get(name);
  if (!overloads) throw new ExpressionError(`unknown function "${name}"${unknownFunctionHint(node)}`, position);
  return compileOverloads(node, overloads, context);
}

/** `math.abs(x)` parses as a method of `math`. */
function resolveNamespace(node: NodeOf<'call'>, context: Context): NodeOf<'call'> {
  const { receiver } = node;
  if (receiver?.kind !== 'name' || context.variables.has(receiver.name)) return node;
  const isMisspeltNamespace = FUNCTION_NAMES.some((name) => name.endsWith(`.${node.name}`));
  if (!NAMESPACES.has(receiver.name) && (!isMisspeltNamespace || METHOD_NAMES.includes(node.name))) return node;
  return { ...node, receiver: undefined, name: `${receiver.name}.${node.name}`, position: receiver.position };
}

function unknownFunctionHint({ receiver, name }: NodeOf<'call'>): string {
  const intended = OTHER_NAMES.get(name) ?? name;
  const asFunction = FUNCTION_NAMES.find((known) => known === intended || known.endsWith(`.${intended}`));
  if (METHOD_NAMES.includes(intended) && (receiver || !asFunction)) return `; did you mean x.${intended}(...)?`;
  if (asFunction) return `; did you mean ${asFunction}(x)?`;
  return didYouMean(name, receiver ? METHOD_NAMES : FUNCTION_NAMES) ?? '';
}

function compileOverloads(node: NodeOf<'call'>, overloads: readonly Overload[], context: Context): Compiled {
  const operands: Node[] = node.receiver ? [node.receiver, ...node.args] : node.args;
  const args = operands.map((operand) => context.compile(operand, context));
  const types = args.map((arg) => arg.type);
  const mismatch = (kinds: readonly string[]): string => {
    const expected = overloads.map(({ parameters }) => signature(node, parameters));
    return `cannot call ${signature(node, kinds)}; expected ${expected.join(' or ')}`;
  };

  const candidates = overloads
    .filter((candidate) => candidate.mayAccept(types))
    .map((candidate) => specialise(candidate, args, operands));
  if (candidates.length === 0) {
    const hint = types.some((type) => type.kind === 'optional') ? typeHint(...types) : '';
    throw new ExpressionError(mismatch(types.map((type) => type.kind)) + hint, node.position);
  }
  const run = (scope: Scope): Value => {
    const values = args.map((arg) => arg.run(scope));
    for (const candidate of candidates) if (candidate.accepts(values)) return candidate.apply(values);
    throw new EvaluationError(mismatch(values.map(kindOf)));
  };
  const compiled = { type: commonType(candidates.map((candidate) => candidate.resultType(types))), run };
  // A call without arguments, such as now(), need not give the same result twice.
  return args.length === 0 ? compiled : fold(compiled, args, node.position);
}

function specialise(candidate: Overload, args: readonly Compiled[], operands: readonly Node[]): Overload {
  try {
    resetSteps();
    return { ...candidate, apply: candidate.prepare?.(args) ?? candidate.apply };
  } catch (error) {
    if (!(error instanceof EvaluationError || error instanceof ExpressionError)) throw error;
    const culprit = operands.findLast((_, index) => args[index]!.constant !== undefined)!;
    throw new ExpressionError(error.message, culprit.position);
  }
}

function signature({ receiver, name }: NodeOf<'call'>, kinds: readonly string[]): string {
  return receiver ? `${kinds[0]}.${name}(${kinds.slice(1).join(', ')})` : `${name}(${kinds.join(', ')})`;
}
