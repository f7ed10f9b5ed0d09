/** YAML as input to a JSON source: each document is a record, or a list of them. */

import { isUtf8 } from 'node:buffer';
import { parseDocument, type Scalar, visit } from 'yaml';
import { EvaluationError, isList, toJson, type Value } from '../../expression/index.ts';
import { parseNumber } from '../../expression/numbers.ts';
import { UserError } from '../errors.ts';
import { Pieces } from '../files.ts';
import { pastedNote } from '../manifest/yaml.ts';
import type { Lines, Place, Values } from './framer.ts';

/** The parser takes about a hundred times this in memory. */
const MAX_MEBIBYTES = 2;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

type Fail = (offset: number, problem: string) => never;

/** A document, or an item of a list at its top, is parsed when the next begins, so a long file takes no more memory. */
export async function* yamlValues(lines: Lines, { label }: Place): Values {
  const pieces = new Pieces(MAX_MEBIBYTES, `a YAML record in ${label}`);
  let [number, first] = [0, 1];
  let kind: 'empty' | 'list' | 'other' = 'empty';
  const finish = (): Buffer[] => {
    const values = recordsIn(pieces.take().toString(), label, first);
    first = number;
    return values;
  };
  for await (const batch of lines) {
    yield batch.flatMap((line) => {
      number++;
      if (!isUtf8(line))
        throw new UserError(`${label}:${number}: this line is not UTF-8. Give --encoding, such as windows-1252.`);
      const text = line.toString();
      const [isMarker, isItem] = [/^---(\s|$)/.test(text), /^-(\s|$)/.test(text)];
      const done = (isMarker && kind !== 'empty') || (isItem && kind === 'list') ? finish() : [];
      if (isMarker) kind = /^---\s*(#|$)/.test(text) ? 'empty' : 'other';
      else if (kind === 'empty' && !/^(\s*(#|$)|%)/.test(text)) kind = isItem ? 'list' : 'other';
      pieces.add(Buffer.from(/^(---\s*(#|$)|%YAML)/.test(text) ? '\n' : `${text}\n`));
      return done;
    });
  }
  yield finish();
}

function recordsIn(text: string, label: string, firstLine: number): Buffer[] {
  const fail: Fail = (offset, problem) => {
    throw new UserError(`${label}:${firstLine + text.slice(0, offset).split('\n').length - 1}: ${problem}.`);
  };
  const document = parseDocument(text, { merge: true, prettyErrors: false, logLevel: 'silent' });
  const [mistake] = [...document.errors, ...document.warnings];
  const pasted = mistake && pastedNote(text, 0, mistake.pos[1]);
  if (pasted) fail(pasted.offset, pasted.message.slice(0, -1));
  if (mistake) fail(mistake.pos[0], `this is not valid YAML: ${mistake.message}`);
  visit(document, { Scalar: (role, scalar) => keepExact(scalar, role === 'key', fail) });
  try {
    const value = document.toJS({ mapAsMap: true }) as Value;
    return (isList(value) ? value : value === null ? [] : [value]).map((record) => Buffer.from(toJson(record)));
  } catch (error) {
    if (!(error instanceof ReferenceError || error instanceof EvaluationError || error instanceof RangeError))
      throw error;
    return fail(0, `${error.message}. An alias (*) can name only an anchor (&) of its own record`);
  }
}

/** A key is its text, and a number keeps its digits. One that JSON cannot spell, such as 01234, may be meant as text. */
function keepExact(scalar: Scalar, isKey: boolean, fail: Fail): void {
  const { value, source = '', range } = scalar;
  if (typeof value === 'string' || typeof value === 'symbol') return;
  if (isKey || (typeof value === 'object' && value !== null)) scalar.value = source;
  else if (typeof value !== 'number') return;
  else if (JSON_NUMBER.test(source)) scalar.value = parseNumber(source);
  else fail(range![0], `${source} may be a number or text. Put it in quotes, or write it as JSON would`);
}
