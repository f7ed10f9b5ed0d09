import { isUtf8 } from 'node:buffer';
import { deepStrictEqual, strictEqual } from 'node:assert';
import { csv } from '../../src/api/csv.ts';
import type { SourceSpec } from '../../src/api/source.ts';
import { type Reads, toJson, type Value } from '../../src/expression/index.ts';
import { createFieldLocator } from '../../src/expression/json/read.ts';
import { Projection } from '../../src/expression/value.ts';
import { createDecoder, csvProblems, MalformedError } from '../../src/formats/index.ts';
import { type Dice, fuzz, refusing } from './fuzz.ts';

const NAMES = ['a', 'b', '', 'é', 'q"', 'k'.repeat(16), 'k'.repeat(17), 'k'.repeat(32), 'k'.repeat(33)];
const NUMBERS = ['0', '-1', '0.1', '1e3', '1E-400', '123456789012345', '9007199254740993', '0.1234567890123456789'];
const WORDS = String.raw`" \ \u \ud83d \u0061 \n { } [ ] , : - . e 0 true null 😀 1234567890123456`.split(' ');
const BAD_UTF8 = ['c0af', 'eda080', 'f4908080', 'e282', 'efbbbf', '00'].map((hex) => Buffer.from(hex, 'hex'));

function jsonOf(dice: Dice, depth: number): string {
  const name = () => JSON.stringify(dice.pick(NAMES)).replace(dice.oneIn(4) ? 'a' : '!', '\\u0061');
  const inner = () => dice.pick(['', '', ' ', '\r\n']) + jsonOf(dice, depth - 1);
  const kind = depth === 0 ? dice.below(4) : dice.below(10);
  if (kind === 0) return dice.pick(['true', 'false', 'null', name()]);
  if (kind === 1) return dice.oneIn(2) ? dice.pick(NUMBERS) : String(dice.edge() / 10 ** dice.below(9));
  if (kind < 4) return JSON.stringify('x'.repeat(dice.below(40)) + dice.pick(['', 'y', 'é', '\n', '\ud800']));
  return kind < 6 ? `[${dice.some(3, inner).join()}]` : `{${dice.some(4, () => `${name()}:${inner()}`).join()}}`;
}

function readsOf(dice: Dice, depth: number): Reads {
  return depth === 0 ? 'all' : new Map(dice.some(4, () => [dice.pick(NAMES), readsOf(dice, dice.below(depth))]));
}

/** The engine's own parser is the judge. JSON has no negative zero once it is written again. */
const parsed = (text: string) => JSON.parse(text.replace(/^\ufeff/, ''), (_, each) => (each === 0 ? 0 : each));
const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value);

function expectSame(got: Value | undefined, wanted, reads: Reads) {
  if (got instanceof Projection && reads !== 'all') {
    got.names.forEach((name, at) => expectSame(got.fields[at], wanted[name], reads.get(name)!));
  } else if (reads !== 'all' && Array.isArray(wanted)) strictEqual(Array.isArray(got), true);
  else if (reads !== 'all' && isObject(wanted)) strictEqual(got instanceof Map, true);
  else deepStrictEqual(got === undefined ? got : parsed(toJson(got)), wanted);
}

function damagedJson(dice: Dice) {
  const sound = Buffer.from(jsonOf(dice, 3));
  const bytes = dice.oneIn(3) ? sound : dice.mutate(sound, [...WORDS, ...BAD_UTF8]);
  const wanted = isUtf8(bytes) ? refusing([SyntaxError], () => [parsed(bytes.toString())]) : 'refused';
  // What follows could finish a text that is cut short.
  return {
    within: [Buffer.concat([Buffer.from('["'), bytes, Buffer.from('0"}]')]), 2, 2 + bytes.length] as const,
    wanted,
  };
}

fuzz("JSON is read as the engine's parser reads it, whatever is selected", 7500, ['read', 'refused'], (dice) => {
  const { within, wanted } = damagedJson(dice);
  const reads = readsOf(dice, dice.below(4));
  const got = refusing([MalformedError], () => [createDecoder({ format: 'json' }, reads)(...within)]);
  strictEqual(got === 'refused', wanted === 'refused');
  if (got === 'refused') return got;
  expectSame(got[0], wanted[0], reads);
  return 'read';
});

fuzz('fields are located as the engine finds them', 4000, ['read', 'refused'], (dice) => {
  const { within, wanted } = damagedJson(dice);
  const names = NAMES.filter(() => dice.oneIn(2));
  const { length } = names;
  const spans = { starts: new Int32Array(length), ends: new Int32Array(length), plainStrings: new Uint8Array(length) };
  const found = refusing([MalformedError], () => createFieldLocator(names, spans)(...within));
  strictEqual(found === 'refused', wanted === 'refused' || !isObject(wanted[0]));
  if (found === 'refused') return found;
  names.forEach((name, at) => {
    const text = spans.starts[at]! < 0 ? undefined : within[0].toString('utf8', spans.starts[at], spans.ends[at]);
    deepStrictEqual(text && parsed(text), wanted[0][name]);
    if (text) strictEqual(spans.plainStrings[at] === 1, /^"[ !#-[\]-\x7f]*"$/.test(text));
  });
  return 'read';
});

const LAYOUT = '%d/%m/%Y %H:%M';
const ROW = '"a ""b""",-12,1.5e3,true,2024-02-29T12:00:00.5+01:00,31/12/2023 23:59';
const CSV_WORDS = ['"', '""', ',', '\n', '\r\n', '\ufeff', ' ', '9', '0', '9'.repeat(30), 'e999', '-', ...BAD_UTF8];
const specOf = (layout: string) => {
  const columns = ['string', 'int', 'double', 'bool', 'timestamp'].map((type) => ({ name: type, type }));
  return csv.parse({ columns: [...columns, { name: 'laid', type: 'timestamp', layout }] });
};

fuzz('damaged CSV rows and layouts', 4000, ['read', 'refused', 'invalid'], (dice) => {
  const layouts = Array.from('YymBbdjAaHMSLszFT%').map((letter) => `%${letter}`);
  const spec = specOf((dice.oneIn(4) && dice.mutateText(LAYOUT, layouts)) || LAYOUT);
  if (csvProblems({ format: 'csv', csv: spec } as SourceSpec, []).length > 0) return 'invalid';
  const row = dice.mutate(Buffer.from(ROW), CSV_WORDS);
  const value = refusing([MalformedError], () =>
    createDecoder({ format: 'csv', csv: spec }, 'all')(row, 0, row.length),
  );
  if (value === 'refused') return value;
  strictEqual(Object.keys(JSON.parse(toJson(value!))).length, 6);
  return 'read';
});
