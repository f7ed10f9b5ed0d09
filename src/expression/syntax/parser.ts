import { excerpt, ExpressionError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { fromBigInt, INT_MAX, INT_MIN, UINT_MAX } from '../numbers.ts';
import { BOOL, BYTES, DOUBLE, INT, NULL, NUMBER, STRING, UINT } from '../types.ts';
import { readToken, type Token } from './lexer.ts';
import { childrenOf, type BinaryOperator, type Element, type Node } from './node.ts';

/** From the loosest binding to the tightest. */
const PRECEDENCE: readonly (readonly string[])[] = [
  ['||'],
  ['&&'],
  ['==', '!=', '<', '<=', '>', '>=', 'in'],
  ['+', '-'],
  ['*', '/', '%'],
];
const INTENDED = new Map(Object.entries({ and: '&&', or: '||' }));

export function parseExpression(text: string): Node {
  const parser = new Parser(text, 0);
  const node = parser.expression();
  if (parser.token.kind !== 'end') throw parser.unexpected('an operator or the end');
  return checkHeight(node);
}

/** Parses the expression of a template that starts at `start`, and finds the position after its closing brace. */
export function parseEmbedded(text: string, start: number): { node: Node; end: number } {
  const parser = new Parser(text, start);
  const node = parser.expression();
  if (parser.token.text !== '}') throw parser.unexpected('"}"');
  return { node: checkHeight(node), end: parser.token.position + 1 };
}

/** Compiling and evaluating recurse over the tree. Parsing does not recurse along a chain such as a + b + c. */
function checkHeight(node: Node, depth = 1): Node {
  if (depth > LIMITS.expressionDepth) throw tooDeep(node.position);
  for (const child of childrenOf(node)) checkHeight(child, depth + 1);
  return node;
}

function tooDeep(position: number): ExpressionError {
  return new ExpressionError(`the expression is nested or chained more than ${LIMITS.expressionDepth} deep`, position);
}

class Parser {
  token: Token;
  readonly #text: string;
  #depth = 0;

  constructor(text: string, start: number) {
    this.#text = text;
    this.token = readToken(text, start);
  }

  expression(): Node {
    const outer = this.#depth;
    this.#deepen();
    let node = this.#binary(0);
    const { position } = this.token;
    if (this.#accept('?')) {
      const whenTrue = this.#binary(0);
      this.#expect(':');
      node = { kind: 'conditional', position, condition: node, whenTrue, whenFalse: this.expression() };
    }
    this.#depth = outer;
    return node;
  }

  unexpected(expected: string): ExpressionError {
    const { kind, text, position } = this.token;
    const intended = INTENDED.get(text.toLowerCase());
    const hint = intended ? `; did you mean ${intended}?` : '';
    const found = kind === 'end' ? 'the end' : excerpt(text);
    return new ExpressionError(`expected ${expected}, found ${found}${hint}`, position);
  }

  #binary(level: number): Node {
    const operators = PRECEDENCE[level];
    const outer = this.#depth;
    let left = operators ? this.#binary(level + 1) : this.#unary();
    while (operators?.includes(this.token.text)) {
      this.#deepen();
      const { text, position } = this.#advance();
      left = { kind: 'binary', position, operator: text as BinaryOperator, left, right: this.#binary(level + 1) };
    }
    this.#depth = outer;
    return left;
  }

  #unary(): Node {
    const { text: operator, position } = this.token;
    if (operator !== '!' && operator !== '-') return this.#members(this.#primary());
    this.#deepen();
    this.#advance();
    // The sign belongs to the literal, or the smallest int could not be written.
    if (operator === '-' && this.token.kind === 'integer') return this.#members(integer(this.#advance(), -1n));
    return { kind: 'unary', position, operator, operand: this.#unary() };
  }

  #members(operand: Node): Node {
    while (this.token.text === '.' || this.token.text === '[') {
      this.#deepen();
      operand = this.#advance().text === '.' ? this.#selection(operand) : this.#index(operand);
    }
    return operand;
  }

  #selection(operand: Node): Node {
    const optional = this.#accept('?');
    const { kind, text, position } = this.token;
    if (kind !== 'name' && kind !== 'quotedName') throw this.unexpected('the name of a field');
    this.#advance();
    if (kind === 'name' && !optional && this.#accept('(')) return this.#call(operand, text, position);
    return { kind: 'select', position, operand, field: kind === 'name' ? text : text.slice(1, -1), optional };
  }

  #index(operand: Node): Node {
    const { value: index, optional } = this.#element();
    this.#expect(']');
    const { position } = index;
    if (index.kind === 'literal' && typeof index.value === 'string') {
      return { kind: 'select', position, operand, field: index.value, optional };
    }
    return { kind: 'index', position, operand, index, optional };
  }

  #primary(): Node {
    const { kind, text, position, content } = this.token;
    if (kind === 'name') return this.#named(this.#advance());
    if (kind === 'integer') return integer(this.#advance(), 1n);
    if (kind === 'double') return { kind: 'literal', position, value: Number(this.#advance().text), type: DOUBLE };
    if (content !== undefined) {
      this.#advance();
      return { kind: 'literal', position, value: content, type: typeof content === 'string' ? STRING : BYTES };
    }
    if (this.#accept('[')) return { kind: 'list', position, elements: this.#sequence(']', () => this.#element()) };
    if (this.#accept('{')) return { kind: 'map', position, entries: this.#sequence('}', () => this.#entry()) };
    if (text !== '(') throw this.unexpected('a value');
    this.#advance();
    const inner = this.expression();
    this.#expect(')');
    return inner;
  }

  #named({ text, position }: Token): Node {
    if (text === 'null') return { kind: 'literal', position, value: null, type: NULL };
    if (text === 'true' || text === 'false') return { kind: 'literal', position, value: text === 'true', type: BOOL };
    return this.#accept('(') ? this.#call(undefined, text, position) : { kind: 'name', position, name: text };
  }

  #call(receiver: Node | undefined, name: string, position: number): Node {
    return { kind: 'call', position, receiver, name, args: this.#sequence(')', () => this.expression()) };
  }

  #element(): Element {
    const optional = this.#accept('?');
    return { optional, value: this.expression() };
  }

  #entry(): Element & { key: Node } {
    const { optional, value: key } = this.#element();
    this.#expect(':');
    return { optional, key, value: this.expression() };
  }

  #sequence<Item>(closing: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.#accept(closing)) {
      items.push(item());
      if (this.token.text !== closing && !this.#accept(',')) throw this.unexpected(`"," or "${closing}"`);
    }
    return items;
  }

  #deepen(): void {
    if (++this.#depth > LIMITS.expressionDepth) throw tooDeep(this.token.position);
  }

  #advance(): Token {
    const { token } = this;
    this.token = readToken(this.#text, token.position + token.text.length);
    return token;
  }

  #accept(symbol: string): boolean {
    if (this.token.text !== symbol) return false;
    this.#advance();
    return true;
  }

  #expect(symbol: string): void {
    if (!this.#accept(symbol)) throw this.unexpected(`"${symbol}"`);
  }
}

function integer({ text, position }: Token, sign: bigint): Node {
  const unsigned = /u$/i.test(text);
  const value = sign * BigInt(unsigned ? text.slice(0, -1) : text);
  if (value < (unsigned ? 0n : INT_MIN) || value > UINT_MAX) {
    const message = `this number does not fit ${unsigned ? 'a uint' : '64 bits: compare string(x) with it as text'}`;
    throw new ExpressionError(message, position);
  }
  const signedType = value > INT_MAX ? NUMBER : INT;
  return { kind: 'literal', position, value: fromBigInt(value), type: unsigned ? UINT : signedType };
}
