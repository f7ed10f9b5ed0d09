import { LRUCache } from 'lru-cache';
import { EvaluationError, ExpressionError } from '../errors.ts';
import { spend, spendOnText } from '../limits.ts';
import { compilePattern, type Pattern } from '../pattern.ts';
import { BOOL } from '../types.ts';
import { overload, type Library, type Overload } from './overload.ts';

const STEPS_PER_COMPILATION = 10_000;

/** Patterns that records supply. Few are kept, because each one's automaton grows as it is used. */
const recent = new LRUCache<string, Pattern>({ max: 32 });

function patternFromRecord(text: string): Pattern {
  let pattern = recent.get(text);
  if (pattern) return pattern;
  spend(STEPS_PER_COMPILATION);
  try {
    pattern = compilePattern(text);
  } catch (error) {
    throw error instanceof ExpressionError ? new EvaluationError(error.message) : error;
  }
  recent.set(text, pattern);
  return pattern;
}

function matching(find: (pattern: string) => Pattern): Overload {
  return overload(['string', 'string'], BOOL, (text, source) => {
    const pattern = find(source);
    spendOnText((text.length * pattern.size) / 8);
    return pattern.occursIn(text);
  });
}

const matches: Overload = {
  ...matching(patternFromRecord),
  prepare: ([, source]) => {
    if (typeof source?.constant !== 'string') return undefined;
    const pattern = compilePattern(source.constant);
    return matching(() => pattern).apply;
  },
};

export const MATCHES: Library = { functions: { matches: [matches] }, methods: { matches: [matches] } };
