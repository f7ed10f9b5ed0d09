// The functions that StreamRoute adds to CEL, apart from those for times.
import { EvaluationError, MalformedError } from '../errors.ts';
import { createJsonReader } from '../json/read.ts';
import { toJson } from '../json/write.ts';
import { spend, spendOnText } from '../limits.ts';
import { murmur2 } from '../murmur2.ts';
import { textOf } from '../text.ts';
import { DYN, INT, STRING } from '../types.ts';
import { asBuffer, type Value } from '../value.ts';
import { overload, type Library } from './overload.ts';

/** Letters whose accent is a stroke, which Unicode does not take apart. */
const STROKED: Record<string, string> = { ø: 'o', ł: 'l', đ: 'd', ħ: 'h', ŧ: 't' };

export function slug(value: Value): string {
  let text = textOf(value).toLowerCase();
  if (/[\x80-\uffff]/.test(text)) {
    // One character at a time, since normalising sorts a run of accents in quadratic time.
    spend(text.length);
    text = text.replace(/\p{M}/gu, '').replace(/\P{ASCII}/gu, withoutAccents);
  }
  return text.replace(/[^a-z0-9]+/g, '-').replace(/^-|-$/g, '');
}

function withoutAccents(character: string): string {
  const base = character.normalize('NFD').replace(/\p{M}/gu, '');
  return STROKED[base] ?? base;
}

function hash(value: Value): number {
  const bytes = value instanceof Uint8Array ? value : Buffer.from(textOf(value));
  return murmur2(bytes, 0, bytes.length);
}

const readJson = createJsonReader('all');

function parseJson(json: string | Uint8Array): Value {
  // Parsed values take several times the memory of their text.
  spendOnText(json.length * 4);
  const bytes = typeof json === 'string' ? Buffer.from(json) : asBuffer(json);
  try {
    return readJson(bytes, 0, bytes.length);
  } catch (error) {
    throw error instanceof MalformedError ? new EvaluationError(`parseJson() was given ${error.message}`) : error;
  }
}

const STEPS_PER_FAILED_WRITE = 1_000_000;

function writeJson(value: Value): string {
  try {
    const json = toJson(value);
    spendOnText(json.length);
    return json;
  } catch (error) {
    // A failure may come after any amount of work, which a loop must not be able to repeat.
    if (error instanceof EvaluationError) spend(STEPS_PER_FAILED_WRITE);
    throw error;
  }
}

export const RECORDS: Library = {
  functions: {
    hash: (['string', 'number', 'bytes'] as const).map((kind) => overload([kind], INT, hash)),
    parseJson: (['string', 'bytes'] as const).map((kind) => overload([kind], DYN, parseJson)),
    slug: (['string', 'number'] as const).map((kind) => overload([kind], STRING, slug)),
    toJson: [overload(['any'], STRING, writeJson)],
  },
};
