import { expect, test } from 'vitest';
import { NOTHING } from '../../src/expression/index.ts';
import { createDecoder, encodeValue } from '../../src/formats/index.ts';

test('text is decoded from its range, and checked even when nothing reads it', () => {
  expect(createDecoder({ format: 'text' }, 'all')(Buffer.from('[é\ufffd]'), 1, 6)).toBe('é\ufffd');
  const broken = Buffer.from([0x20, 0x61, 0xef, 0xbf, 0x62]);
  expect(() => createDecoder({ format: 'text' }, NOTHING)(broken, 1, 5)).toThrow('at byte 1: it is not UTF-8');
});

test('bytes outlive the buffer that they came from', () => {
  const buffer = Buffer.from([1, 0xff, 3]);
  const value = createDecoder({ format: 'bytes' }, 'all')(buffer, 1, 2);
  buffer.fill(0);
  expect(value).toEqual(Buffer.from([0xff]));
});

test('strings and bytes are written as they are, and all else as JSON', () => {
  const values = ['a"b', Buffer.from('raw'), null, 5, new Map([['list', ['a"b', Buffer.from('raw')]]])];
  const written = values.map((value) => Buffer.from(encodeValue(value)).toString());
  expect(written).toEqual(['a"b', 'raw', 'null', '5', '{"list":["a\\"b","cmF3"]}']);
});
