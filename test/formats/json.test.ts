import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compileExpression, EvaluationError, mergeReads, NOTHING, toJson } from '../../src/expression/index.ts';
import { createDecoder, MalformedError } from '../../src/formats/index.ts';
import { scopeOf } from '../expression/scope.ts';

const NAMES = ['a', 'b', 'ab', 'é', '', '1', '__proto__', 'x"y'];
const space = fc.constantFrom('', '', '', ' ', '\n\t\r');
const escapeAll = (text) =>
  `"${text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)}"`;
const spelt = (texts) => fc.tuple(texts, fc.nat(3)).map(([text, n]) => (n ? JSON.stringify(text) : escapeAll(text)));
const number = fc.stringMatching(/^-?(0|[1-9]\d{0,22})(\.\d{1,20})?([eE][+-]?\d{1,2})?$/);
const scalar = fc.oneof(
  fc.constantFrom('true', 'false', 'null'),
  number,
  spelt(fc.oneof(fc.string({ maxLength: 50, size: 'max' }), fc.string({ unit: 'binary' }))),
);
const spaced = (part) => fc.tuple(space, part, space).map((parts) => parts.join(''));

function jsonText(depth): fc.Arbitrary<string> {
  if (depth === 0) return spaced(scalar);
  const inner = jsonText(depth - 1);
  const member = fc.tuple(spaced(spelt(fc.constantFrom(...NAMES))), inner).map((pair) => pair.join(':'));
  const object = fc.array(member, { maxLength: 6 }).map((members) => `{${members.join(',')}}`);
  const array = fc.array(inner, { maxLength: 3 }).map((elements) => `[${elements.join(',')}]`);
  return spaced(fc.oneof(scalar, array, object, object, object));
}

const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\\{}[],:0-.eu !#\x1f\x7f')));
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.array(byte, { maxLength: 1 })), { maxLength: 2 });
const input = fc.tuple(jsonText(3), edits, fc.option(fc.nat(), { freq: 2 })).map(([text, changes, cut]) => {
  const bytes = [...Buffer.from(text)];
  for (const [at, removed, added] of changes) bytes.splice(at % (bytes.length + 1), removed, ...added);
  return Buffer.from(cut !== null && cut % 5 === 0 ? bytes.slice(0, cut % (bytes.length + 1)) : bytes);
});

const expression = fc
  .tuple(
    fc.array(fc.tuple(fc.constantFrom('', '?'), fc.constantFrom(...NAMES)), { minLength: 1, maxLength: 3 }),
    fc.constantFrom('@', 'has(@)', '@ == null', 'type(@)', '[@].map(value, value.a)', 'size(dyn(@))'),
  )
  .map(([path, form]) => [form, `value${path.map(([mark, name]) => `[${mark}${JSON.stringify(name)}]`).join('')}`])
  .map(([form, field]) => form!.replace('@', form === 'has(@)' ? field! : `dyn(${field})`));

/** Decodes from the middle of a buffer whose other bytes could finish a value that is cut short. */
function decode(bytes, reads, after = '"}]}') {
  const buffer = Buffer.concat([Buffer.from('[{"'), bytes, Buffer.from(after)]);
  try {
    return createDecoder({ format: 'json' }, reads)(buffer, 3, 3 + bytes.length);
  } catch (error) {
    if (error instanceof MalformedError) return error;
    throw error;
  } finally {
    buffer.fill(0);
  }
}

const normalised = (json) => JSON.stringify(JSON.parse(json));

function reference(bytes) {
  try {
    return normalised(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return undefined;
  }
}

function resultOf(compiled, value) {
  try {
    return toJson(compiled.evaluate({ ...scopeOf(), value }));
  } catch (error) {
    if (error instanceof EvaluationError) return [error.message, error.missingField];
    throw error;
  }
}

describe('the scanner', () => {
  test('accepts and builds what JSON.parse does', () => {
    const seen = { valid: 0, invalid: 0 };
    const property = fc.property(input, fc.constantFrom('"}]}', '5e1', 'ue', '  '), (bytes, after) => {
      const [full, unread] = [decode(bytes, 'all', after), decode(bytes, NOTHING, after)];
      const expected = reference(bytes);
      seen[expected === undefined ? 'invalid' : 'valid']++;
      expect(full instanceof MalformedError ? undefined : normalised(toJson(full))).toBe(expected);
      expect(unread instanceof MalformedError && unread.message).toBe(full instanceof MalformedError && full.message);
    });
    fc.assert(property, { seed: 1, numRuns: 2500 });
    expect(Math.min(seen.valid, seen.invalid)).toBeGreaterThan(500);
  });

  test('gives every expression the result of a full parse', () => {
    const property = fc.property(input, fc.array(expression, { minLength: 1, maxLength: 6 }), (bytes, texts) => {
      const compiled = texts.map((text) => compileExpression(text));
      const results = (value) =>
        value instanceof MalformedError ? value.message : compiled.map((one) => resultOf(one, value));
      const reads = mergeReads(...compiled.map((one) => one.reads));
      expect(results(decode(bytes, reads))).toEqual(results(decode(bytes, 'all')));
    });
    fc.assert(property, { seed: 2, numRuns: 1500 });
  });

  test('judges every byte at every place in a word, and every start of a UTF-8 sequence', () => {
    const texts: number[][] = [];
    for (let first = 0; first < 256; first++) {
      for (let place = 0; place < 18; place++)
        texts.push([...Buffer.from('!#[]'.repeat(5).slice(0, place)), first, 33, 35, 93]);
      for (const second of [0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0]) {
        texts.push([first, second], [first, second, 0x80], [first, second, 0x80, 0xbf]);
      }
    }
    const disagreements = texts
      .map((text) => Buffer.from([0x22, ...text, 0x22]))
      .filter((bytes) => decode(bytes, NOTHING) instanceof MalformedError !== (reference(bytes) === undefined));
    expect(disagreements).toEqual([]);
  });

  test('keeps the exact value of any number', () => {
    const scaled = (text) => {
      const [, whole, fraction = '', power = 0] = /^(-?\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(text)!;
      return BigInt(whole + fraction) * 10n ** BigInt(200 + Number(power) - fraction.length);
    };
    const property = fc.property(number, (text) => scaled(toJson(scopeOf(text).value)) === scaled(text));
    fc.assert(property, { seed: 3, numRuns: 3000 });
  });

  test('never confuses two short strings', () => {
    const json = JSON.stringify(Array.from({ length: 30_000 }, (_, i) => (i % 15_000).toString(36)));
    expect(toJson(scopeOf(json).value) === json).toBe(true);
  });
});

test.each([
  ['{"b":1,"2":2,"1":3,"__proto__":{"constructor":4}}', '{"b":1,"2":2,"1":3,"__proto__":{"constructor":4}}'],
  ['\ufeff {"a":1,"\\u0061":2}', '{"a":2}'],
  ['[1.0,1e2,1e400,1000000000000000000000000000000.0]', '[1,100,1e400,1000000000000000000000000000000]'],
  ['"\\ud800"', '"\\ud800"'],
])('%s is read as %s', (json, expected) => {
  expect(toJson(scopeOf(json).value)).toBe(expected);
});

test.each([
  ['', 'byte 0: expected a value, found the end'],
  ['{"a":1,}', "byte 7: expected a key in double quotes, found '}'"],
  ['[1] \x1b', 'byte 4: expected the end, found 0x1b'],
  ['['.repeat(100_000), 'byte 512: nested deeper than 512 levels'],
])('a fault is named and placed (%#)', (json, message) => {
  for (const reads of ['all', NOTHING]) {
    expect(decode(Buffer.from(json), reads)).toHaveProperty('message', `invalid JSON at ${message}`);
  }
});

test('a text with too many values is refused where they are read, and passes where they are not', () => {
  const bytes = Buffer.from(`[${'0,'.repeat(2_000_000)}0]`);
  expect(decode(bytes, 'all')).toHaveProperty('message', expect.stringContaining('more than 2000000 keys and values'));
  expect(decode(bytes, NOTHING)).toEqual([]);
});

test('readers keep their own fields, however many there are', () => {
  const names = Array.from({ length: 3000 }, (_, at) => `${at}`.padEnd(500, 'x'));
  const readers = names.map((name) => createDecoder({ format: 'json' }, compileExpression(`value['${name}']`).reads));
  const found = (at: number) => {
    const bytes = Buffer.from(JSON.stringify({ [names[at]!]: at, [names.at(at - 1)!]: -1 }));
    return readers[at]!(bytes, 0, bytes.length)!['get'](names[at]);
  };
  const order = [...names.keys(), ...names.keys()];
  expect(order.map(found)).toEqual(order);
});

test('a long text with escapes is written whole, wherever a pair of surrogates falls', () => {
  for (const start of ['\n', '\n\n']) {
    const text = start + '😀'.repeat(70_000);
    expect(toJson(text) === JSON.stringify(text)).toBe(true);
  }
});
