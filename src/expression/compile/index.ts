import type { Node, NodeOf } from '../syntax/node.ts';
import { compileIndex, compileSelect } from './access.ts';
import { compileCall } from './calls.ts';
import { compileList, compileMap } from './collections.ts';
import { compileEquality, compileIn, compileOrder } from './comparisons.ts';
import { constant, type Compiled, type Context } from './context.ts';
import { compileConditional, compileLogical, compileNot } from './logic.ts';
import { compileName, recordVariables } from './names.ts';
import { compileArithmetic, compileNegation } from './operators.ts';

export interface CompileOptions {
  /** Whether `item` is set, as it is under `forEach`. */
  readonly item?: boolean;
}

export function rootContext(options: CompileOptions): Context {
  return { variables: recordVariables(options.item ?? false), compile };
}

export function compile(node: Node, context: Context): Compiled {
  switch (node.kind) {
    case 'literal':
      return constant(node.type, node.value);
    case 'name':
      return compileName(node, context);
    case 'select':
      return compileSelect(node, context);
    case 'index':
      return compileIndex(node, context);
    case 'call':
      return compileCall(node, context);
    case 'list':
      return compileList(node, context);
    case 'map':
      return compileMap(node, context);
    case 'unary':
      return node.operator === '!' ? compileNot(node, context) : compileNegation(node, context);
    case 'binary':
      return compileBinary(node, context);
    case 'conditional':
      return compileConditional(node, context);
  }
}

function compileBinary(node: NodeOf<'binary'>, context: Context): Compiled {
  switch (node.operator) {
    case '&&':
    case '||':
      return compileLogical(node, context);
    case '==':
    case '!=':
      return compileEquality(node, context);
    case '<':
    case '<=':
    case '>':
    case '>=':
      return compileOrder(node, node.operator, context);
    case 'in':
      return compileIn(node, context);
    default:
      return compileArithmetic(node, node.operator, context);
  }
}
