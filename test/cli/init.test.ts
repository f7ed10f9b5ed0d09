import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { checkout } from '../bed/checkout.ts';
import { folderWith, jsonLines, streamroute } from './command.ts';

const lines = (...records: unknown[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const ORDERS = ['EU', 'US', 'EU'].map((region, id) => ({ id, region, price: 10 ** id }));
const SORTED = ['shop-eu', 'shop-us', 'shop-eu', 'shop-picked'];
const HOSTILE = 'a"b\'}\n# {x}: \u001b[2J\u2028\\';

/** Where the starter route sends the very sample. */
async function tried(name: string, content: string | Buffer, flags: string[] = [], inputFlags: string[] = []) {
  const cwd = folderWith({ [name]: content });
  const made = await streamroute(['init', name, '--out', 'route.yaml', ...flags, ...inputFlags], { cwd });
  expect(made).toMatchObject({ status: 0, stdout: '' });
  expect(await streamroute(['validate', 'route.yaml'], { cwd })).toMatchObject({ status: 0, stderr: '' });
  const { stdout } = await streamroute(['preview', 'route.yaml', name, '-o', 'json', ...inputFlags], { cwd });
  const text = readFileSync(join(cwd, 'route.yaml'), 'utf8');
  return {
    text,
    source: parse(text).spec.sources[0],
    to: jsonLines(stdout).map((line) => line.destination ?? line.deadLetter.reason),
  };
}

it.each([
  ['shop.jsonl', lines(...ORDERS), 'json', SORTED],
  ['shop.json', JSON.stringify(ORDERS, null, 2), 'json', SORTED],
  ['Shop.log.gz', gzipSync(lines(...ORDERS)), 'json', SORTED],
  ['shop.csv', '\ufeffOrders;;\r\nid;Sales region;price\r\n0;EU;1\r\n1;US;10\r\n2;EU;100\r\n', 'csv', SORTED],
  ['shop.txt', 'a line\nanother, with a comma\n', 'text', ['shop-copy', 'shop-copy']],
  [
    'shop.avro',
    readFileSync(join(checkout, 'examples/avro-orders/input.avro')),
    'avro',
    ['shop-eu', 'shop-us', 'shop-picked', 'shop-eu'],
  ],
])('writes a route that works on %s', async (name, content, format, to) => {
  expect(await tried(name, content)).toMatchObject({ source: { format }, to });
});

it.each([
  ['id,region,price,\n0,EU,1,\n1,US,10,\n2,EU,100,\n', 'csv'],
  [JSON.stringify(ORDERS, null, 2), 'json'],
])('needs no ending to read %j', async (content, format) => {
  expect(await tried('shop', content)).toMatchObject({ source: { format }, to: SORTED });
});

it('types numbers and dates that are spelt as it is told', async () => {
  const { source, to } = await tried(
    'a.csv',
    'price;day\n17,20;26.03.2026\n',
    [],
    ['--decimal', 'comma', '--dates', 'dmy'],
  );
  expect([source.csv.columns.map(Object.values), to]).toEqual([
    [
      ['price', 'double'],
      ['day', 'timestamp'],
    ],
    ['a-copy', 'a-picked'],
  ]);
});

it('does not merge values silently', async () => {
  const input = lines({ type: 'C' }, { type: 'C++' }, { type: 'Go' }, { type: 'C' });
  expect((await streamroute(['init'], { input })).stdout).toContain('topic: events-copy');
  expect((await streamroute(['init', '--by', 'type'], { input })).stderr).toContain(
    'values of value.type share a topic',
  );
});

it("reads kcat's lines", async () => {
  const content = lines(...ORDERS.map((order) => ({ payload: JSON.stringify(order) })));
  expect((await tried('shop', content, [], ['--records', 'kcat'])).to).toEqual(SORTED);
});

it('keeps postcodes as text, and names columns that have no header', async () => {
  const { source } = await tried('a.csv', '01067,1.5,true,2026-01-01 10:00:00\n10115,2,false,2026-01-02 10:00:00\n');
  expect(source.csv.columns.map(Object.values)).toEqual([
    ['column1', 'string'],
    ['column2', 'double'],
    ['column3', 'bool'],
    ['column4', 'timestamp'],
  ]);
});

it('routes records that lack the field, whatever its name holds', async () => {
  const content = lines({ in: { [HOSTILE]: 'x' } }, { in: { [HOSTILE]: null } }, { in: null }, {});
  const { text, to } = await tried('no.jsonl', content, ['--by', `in.${HOSTILE}`]);
  expect(to).toEqual(['no-x', 'no-none', 'no-none', 'no-none']);
  expect(text).not.toMatch(/[^\n -~]/);
});

it.each([
  ['empty.jsonl', 1, 'found no records to learn from in empty.jsonl'],
  ['a.jsonl --out a.jsonl', 1, 'a file has that name'],
  ['a.jsonl --by regoin', 2, 'Did you mean "region"?'],
  ['a.jsonl --name Big', 2, '--name must be'],
  ['framed --records files', 1, '--schema-registry URL'],
])('init %s says what is wrong', async (args, status, message) => {
  const cwd = folderWith({ 'a.jsonl': lines(...ORDERS), 'empty.jsonl': '', framed: Buffer.of(0, 0, 0, 0, 1, 2) });
  expect(await streamroute(['init', ...args.split(' ')], { cwd })).toEqual({
    status,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
  expect(readFileSync(join(cwd, 'a.jsonl'), 'utf8')).toBe(lines(...ORDERS));
});
