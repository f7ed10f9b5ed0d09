/** A reader for each of Avro's types. A union gives its branch's value, and an enum its symbol. */

import type { Value } from '../../expression/index.ts';
import { type BinaryReader, type Want, wantOfElements, wantOfField } from '../binary.ts';
import { doubleOf, floatOf } from '../plain-values.ts';

export type Read = (input: BinaryReader, want: Want, depth: number) => Value;

export interface Field {
  readonly name: string;
  readonly read: Read;
}

export const PRIMITIVES = new Map<string, Read>([
  ['null', () => null],
  ['boolean', (input) => readBoolean(input)],
  ['int', (input) => readInt(input)],
  ['long', (input) => input.zigzag()],
  ['float', (input, want) => readFloat(input, want)],
  ['double', (input) => doubleOf(input.bytes.readDoubleLE(input.skip(8)))],
  ['bytes', (input, want) => input.take(input.zigzag(), want)],
  ['string', (input, want) => input.text(input.zigzag(), want)],
]);

function readBoolean(input: BinaryReader): boolean {
  const byte = input.bytes[input.skip(1)]!;
  if (byte > 1) throw input.fault('a boolean is neither 0 nor 1');
  return byte === 1;
}

function readInt(input: BinaryReader): number {
  const number = input.zigzag();
  if (number < -(2 ** 31) || number >= 2 ** 31) throw input.fault('an int has more than 32 bits');
  return number as number;
}

function readFloat(input: BinaryReader, want: Want): Value {
  const at = input.skip(4);
  return want === undefined ? null : floatOf(input.bytes.readFloatLE(at));
}

/** `fields` may be filled in later, so that a record can hold itself. */
export function recordReader(fields: readonly Field[]): Read {
  return (input, want, depth) => {
    const record = want === undefined ? null : new Map<string, Value>();
    for (const { name, read } of fields) {
      input.count(depth + 1);
      const wanted = wantOfField(want, name);
      const value = read(input, wanted, depth + 1);
      if (wanted !== undefined) record!.set(name, value);
    }
    return record;
  };
}

export function enumReader(symbols: readonly string[]): Read {
  return (input) => choose(input, symbols, 'an enum');
}

export function unionReader(branches: readonly Read[]): Read {
  return (input, want, depth) => choose(input, branches, 'a union')(input, want, depth);
}

export function arrayReader(read: Read): Read {
  return (input, want, depth) => {
    const wanted = wantOfElements(want);
    const list: Value[] = [];
    forEachItem(input, depth, () => {
      const element = read(input, wanted, depth + 1);
      if (wanted !== undefined) list.push(element);
    });
    return list;
  };
}

export function mapReader(read: Read): Read {
  return (input, want, depth) => {
    const wanted = wantOfElements(want);
    const map = new Map<string, Value>();
    forEachItem(input, depth, () => void map.set(input.text(input.zigzag(), wanted), read(input, wanted, depth + 1)));
    return map;
  };
}

function choose<T>(input: BinaryReader, choices: readonly T[], owner: string): T {
  const index = input.zigzag();
  const choice = choices[Number(index)];
  if (choice === undefined) throw input.fault(`${owner} has ${choices.length} choices, so none numbered ${index}`);
  return choice;
}

/** Items come in blocks, each after its count. A negative count is followed by the block's size. */
function forEachItem(input: BinaryReader, depth: number, readItem: () => void): void {
  for (let count = Number(input.zigzag()); count !== 0; count = Number(input.zigzag())) {
    if (count < 0) input.zigzag();
    for (let left = Math.abs(count); left > 0; left--) {
      input.count(depth + 1);
      readItem();
    }
  }
}
