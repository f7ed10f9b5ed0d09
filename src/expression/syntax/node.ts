import type { ArithmeticOperator } from '../arithmetic.ts';
import type { Type } from '../types.ts';
import type { Value } from '../value.ts';

export type OrderOperator = '<' | '<=' | '>' | '>=';
export type BinaryOperator = ArithmeticOperator | OrderOperator | '==' | '!=' | 'in' | '&&' | '||';

/** An element of a list or a map. One marked optional, as in `[?x]`, is left out when it is empty. */
export interface Element {
  readonly value: Node;
  readonly optional: boolean;
}

/** The syntax tree. `position` is where an error about the node points. */
export type Node = { readonly position: number } & (
  | { kind: 'literal'; value: Value; type: Type }
  | { kind: 'name'; name: string }
  | { kind: 'select'; operand: Node; field: string; optional: boolean }
  | { kind: 'index'; operand: Node; index: Node; optional: boolean }
  | { kind: 'call'; receiver: Node | undefined; name: string; args: Node[] }
  | { kind: 'list'; elements: Element[] }
  | { kind: 'map'; entries: (Element & { readonly key: Node })[] }
  | { kind: 'unary'; operator: '!' | '-'; operand: Node }
  | { kind: 'binary'; operator: BinaryOperator; left: Node; right: Node }
  | { kind: 'conditional'; condition: Node; whenTrue: Node; whenFalse: Node }
);

export type NodeOf<Kind extends Node['kind']> = Extract<Node, { kind: Kind }>;

export function childrenOf(node: Node): Node[] {
  switch (node.kind) {
    case 'literal':
    case 'name':
      return [];
    case 'select':
    case 'unary':
      return [node.operand];
    case 'index':
      return [node.operand, node.index];
    case 'call':
      return node.receiver ? [node.receiver, ...node.args] : node.args;
    case 'list':
      return node.elements.map((element) => element.value);
    case 'map':
      return node.entries.flatMap((entry) => [entry.key, entry.value]);
    case 'binary':
      return [node.left, node.right];
    case 'conditional':
      return [node.condition, node.whenTrue, node.whenFalse];
  }
}

export function countNodes(node: Node): number {
  return childrenOf(node).reduce((count, child) => count + countNodes(child), 1);
}

/** `a.b.c` as text, when the node is no more than that. */
export function dottedName(node: Node): string | undefined {
  if (node.kind === 'name') return node.name;
  if (node.kind !== 'select') return undefined;
  const parent = dottedName(node.operand);
  return parent === undefined ? undefined : `${parent}.${node.field}`;
}
