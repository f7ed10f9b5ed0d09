import { createRequire } from 'node:module';
import type * as Re2 from 're2js';
import { excerpt, ExpressionError } from './errors.ts';
import { LIMITS } from './limits.ts';

export interface Pattern {
  /** Whether the pattern matches all of the text. */
  matches(whole: string): boolean;
  /** Whether it matches some part of the text. */
  occursIn(text: string): boolean;
  /** The number of instructions, to which memory and the time for each character are proportional at worst. */
  readonly size: number;
}

/** How far `roughSize` may overshoot. */
const ROUGHNESS = 4;
const TOKEN = new RegExp(
  [
    String.raw`(?<passed>\(\?[a-zA-Z-]*\)|\\Q\\E|[*+?])`,
    String.raw`\{(?<least>\d+)(?:,(?<most>\d*))?\}`,
    String.raw`\\Q(?<quoted>.*?)(?:\\E|$)`,
    String.raw`\\[pPx]\{\^?\w*\}|\\.`,
    String.raw`\[\^?\]?(?:\[:\^?[a-z]+:\]|\\.|[^\]\\])*\]`,
    '.',
  ].join('|'),
  'gs',
);

let re2: typeof Re2 | undefined;

/** Compiles an RE2 pattern, which matches in time linear in the text. */
export function compilePattern(text: string): Pattern {
  if (text.length > LIMITS.patternLength) {
    throw new ExpressionError(`the pattern is longer than ${LIMITS.patternLength} characters`, 0);
  }
  // The engine would write out millions of instructions before it could be asked how many there are.
  const compiled = roughSize(text) > ROUGHNESS * LIMITS.patternProgram ? undefined : compileRe2(text);
  const size = compiled?.programSize() ?? Infinity;
  if (compiled === undefined || size > LIMITS.patternProgram) {
    throw new ExpressionError(`the pattern ${excerpt(text)} is too complex: use smaller repeat counts`, 0);
  }
  return { matches: (whole) => compiled.testExact(whole), occursIn: (part) => compiled.test(part), size };
}

/** The characters and classes in a pattern once its counted repeats are written out. */
function roughSize(text: string): number {
  const groupStarts: number[] = [];
  let size = 0;
  let lastStart = 0;
  for (const { 0: token, groups } of text.matchAll(TOKEN)) {
    const { passed, least, most, quoted } = groups!;
    if (least !== undefined) size += (size - lastStart) * (Math.min(Number(most || least) || 1, 1000) - 1);
    else if (token === '(') groupStarts.push(size++);
    else if (token === ')') lastStart = groupStarts.pop() ?? 0;
    else if (passed === undefined) [lastStart, size] = [size, size + (quoted?.length ?? 1)];
    if (size === Infinity) break;
  }
  return size;
}

function compileRe2(text: string): Re2.RE2JS {
  // Most routes have no pattern, and need not pay for loading the engine.
  re2 ??= createRequire(import.meta.url)('re2js') as typeof Re2;
  try {
    return re2.RE2JS.compile(text);
  } catch (error) {
    if (!(error instanceof re2.RE2JSSyntaxException)) throw error;
    const position = Math.max(0, text.indexOf(error.getPattern() ?? ''));
    throw new ExpressionError(`${excerpt(text)} is not an RE2 pattern: ${error.getDescription()}`, position);
  }
}
