import { childrenOf, type Node } from './syntax/node.ts';

/** Which parts of a value are read: all of it, or these parts of these fields. */
export type Reads = 'all' | ReadonlyMap<string, Reads>;

export const NOTHING: Reads = new Map();

export function mergeReads(...reads: Reads[]): Reads {
  const merged = new Map<string, Reads>();
  for (const part of reads) {
    if (part === 'all') return 'all';
    for (const [name, inner] of part) merged.set(name, mergeReads(merged.get(name) ?? NOTHING, inner));
  }
  return merged.size === 0 ? NOTHING : merged;
}

/** What `node` reads of `value` when `wanted` is read of its result. Reading too much is always safe. */
export function readsOf(node: Node, wanted: Reads = 'all'): Reads {
  if (node.kind === 'name') return node.name === 'value' ? wanted : NOTHING;
  if (node.kind === 'select') return readsOf(node.operand, new Map([[node.field, wanted]]));
  if (node.kind === 'call' && node.name === 'has' && node.receiver === undefined && node.args[0]) {
    return readsOf(node.args[0], NOTHING);
  }
  return childrenOf(node).reduce((reads, child) => mergeReads(reads, readsOf(child)), NOTHING);
}

const OTHER_INPUTS = new Set(['key', 'headers', 'topic', 'partition', 'offset', 'timestamp']);

/** Whether equal values in one stream always give `node` the same result. */
function goesByValueAlone(node: Node): boolean {
  if (node.kind === 'name') return !OTHER_INPUTS.has(node.name);
  return !(node.kind === 'call' && node.name === 'now') && childrenOf(node).every(goesByValueAlone);
}

/** What a result depends on. */
export interface Inputs {
  readonly reads: Reads;
  readonly byValueAlone: boolean;
}

export function inputsOf(...nodes: Node[]): Inputs {
  return { reads: mergeReads(...nodes.map((node) => readsOf(node))), byValueAlone: nodes.every(goesByValueAlone) };
}
