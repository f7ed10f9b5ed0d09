import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createFieldLocator } from '../../src/expression/json/read.ts';

test('located fields are those of a full parse, in any order, spelling and spacing', () => {
  const names = ['a', 'ab', 'é', 'q"'];
  const member = fc.tuple(fc.constantFrom(...names, 'other', 'abc'), fc.jsonValue({ maxDepth: 2 }), fc.nat(2));
  const property = fc.property(fc.array(member, { maxLength: 8 }), (members) => {
    const texts = members.map(([name, value, style]) => {
      const key = style === 0 ? JSON.stringify(name).replace('a', '\\u0061') : JSON.stringify(name);
      return `${key}${style === 1 ? ' : ' : ':'}${JSON.stringify(value)}`;
    });
    const json = Buffer.from(`{${texts.join(',')}}`);
    const spans = { starts: new Int32Array(4), ends: new Int32Array(4), plainStrings: new Uint8Array(4) };
    createFieldLocator(names, spans)(json, 0, json.length);
    const located = names.map((_, at) =>
      spans.starts[at]! < 0 ? undefined : JSON.parse(json.toString('utf8', spans.starts[at], spans.ends[at])),
    );
    expect(located).toEqual(names.map((name) => JSON.parse(json.toString())[name]));
  });
  fc.assert(property, { seed: 8, numRuns: 500 });
});
