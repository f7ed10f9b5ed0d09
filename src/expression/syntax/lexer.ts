import { excerpt, ExpressionError } from '../errors.ts';

export interface Token {
  readonly kind: 'symbol' | 'name' | 'quotedName' | 'integer' | 'double' | 'string' | 'end';
  readonly text: string;
  readonly position: number;
  /** The content of a string or bytes literal. */
  readonly content?: string | Buffer;
}

const SPACE = /(?:[ \t\n\f\r]+|\/\/[^\n]*)*/y;
const STRING_START = /(b?r?|rb)('''|"""|'|")/iy;
const TOKENS = [
  ['double', /\d*\.\d+(?:e[+-]?\d+)?|\d+e[+-]?\d+/iy],
  ['integer', /(?:0x[\da-f]+|\d+)u?/iy],
  ['name', /[a-z_]\w*/iy],
  ['quotedName', /`[\w./ -]+`/y],
  ['symbol', /[=!<>]=|&&|\|\||[-+*/%!<>?:.,()[\]{}]/y],
] as const;
const INTENDED: Record<string, string> = { '=': '==', '&': '&&', '|': '||', '‘': "'", '“': '"' };

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

/** The first token at or after `from`. Tokens are read on demand, since a template goes on as plain text. */
export function readToken(text: string, from: number): Token {
  const position = from + matchAt(SPACE, text, from)![0].length;
  if (position >= text.length) return { kind: 'end', text: '', position };
  const opening = matchAt(STRING_START, text, position);
  if (opening) return readString(text, position, opening[1]!.toLowerCase(), opening[2]!);
  for (const [kind, pattern] of TOKENS) {
    const match = matchAt(pattern, text, position);
    if (match) return { kind, text: match[0], position };
  }
  const character = String.fromCodePoint(text.codePointAt(position)!);
  const hint = INTENDED[character] ? `; did you mean ${INTENDED[character]}?` : '';
  throw new ExpressionError(`unexpected ${excerpt(character)}${hint}`, position);
}

function readString(text: string, position: number, prefix: string, quote: string): Token {
  const isBytes = prefix.includes('b');
  const parts: Buffer[] = [];
  let at = position + prefix.length + quote.length;
  while (!text.startsWith(quote, at)) {
    if (at >= text.length || (quote.length === 1 && /[\n\r]/.test(text[at]!))) {
      throw new ExpressionError(`this string has no closing ${quote}`, position);
    }
    const character = String.fromCodePoint(text.codePointAt(at)!);
    const escaped = character === '\\' && !prefix.includes('r');
    const [part, length] = escaped ? readEscape(text, at, isBytes) : [Buffer.from(character), character.length];
    parts.push(part);
    at += length;
  }
  const bytes = Buffer.concat(parts);
  const content = isBytes ? bytes : bytes.toString();
  return { kind: 'string', text: text.slice(position, at + quote.length), position, content };
}

const ESCAPE = /\\(?:([abfnrtv\\?"'`])|([0-3][0-7]{2})|[xX](\p{AHex}{2})|u(\p{AHex}{4})|U(\p{AHex}{8}))/uy;
const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** The bytes that an escape stands for, and its length in the text. */
function readEscape(text: string, at: number, isBytes: boolean): [Buffer, number] {
  const [whole, letter, octal, hex, short, long] = matchAt(ESCAPE, text, at) ?? [];
  if (whole === undefined) {
    throw new ExpressionError("unknown escape: double the backslash, or use a raw string such as r'\\d+'", at);
  }
  if (letter) return [Buffer.from(CONTROLS[letter] ?? letter), whole.length];
  const code = octal ? parseInt(octal, 8) : parseInt((hex ?? short ?? long)!, 16);
  if (isBytes && (octal ?? hex)) return [Buffer.of(code), whole.length];
  if (isBytes) throw new ExpressionError('bytes take \\x escapes, not \\u', at);
  if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
    throw new ExpressionError(`${whole} is not a Unicode character`, at);
  }
  return [Buffer.from(String.fromCodePoint(code)), whole.length];
}
