import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/expression/limits.ts';
import { MOST_CELLS } from '../../src/formats/csv/split.ts';
import { MOST_HEADERS } from '../../src/kafka/batch-reader.ts';
import { MOST_BATCH_BYTES, MOST_PIECES } from '../../src/kafka/compression.ts';
import { MOST_FRAME_BYTES } from '../../src/kafka/frames.ts';
import { MAX_COPIES, MAX_COPY_BYTES, MAX_ELEMENTS } from '../../src/router/limits.ts';
import { bin, folderWith } from '../cli/command.ts';
import { routeOf, sink } from '../router/harness.ts';
import { HEAP_OPTION, peakMib, POD_MIB } from './memory.ts';

const MIB = 2 ** 20;
const TELL_PEAK = `process.on('exit', () => fs.writeFileSync('status', fs.readFileSync('/proc/self/status')))`;

/** What `preview` says of these records, having stayed within a pod's memory. */
function preview(spec: object, records: (string | Buffer)[]) {
  const files = Object.fromEntries(records.map((record, at) => [`record-${at}`, record]));
  const cwd = folderWith({
    ...files,
    route: JSON.stringify(routeOf(spec)),
    'peak.cjs': `const fs = require('fs'); ${TELL_PEAK}`,
  });
  const args = [HEAP_OPTION, '-r', './peak.cjs', bin, 'preview', 'route', '--records', 'files', ...Object.keys(files)];
  const { stdout, stderr, signal } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8', timeout: 50_000 });
  expect({ signal, stderr }).toEqual({ signal: null, stderr: expect.not.stringMatching(/\n\s+at /) });
  expect(peakMib(readFileSync(`${cwd}/status`, 'utf8'))).toBeLessThan(POD_MIB);
  return `${stdout} ${stderr}`.replace(/\s+/g, ' ');
}

const listOf = (element: string, length: number) => `[${`${element},`.repeat(length - 1)}${element}]`;
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const readsAll = { rules: [{ name: 'r', when: 'size(value) >= 0' }], sinks: [sink(['r'])] };
const sourceOf = (more: object) => [{ name: 'in', topics: ['in'], ...more }];

test('the manual gives every limit', () => {
  const manual = readFileSync('docs/limits.md', 'utf8');
  const all = [...Object.values(LIMITS), MOST_CELLS, MOST_HEADERS, MOST_BATCH_BYTES, MOST_PIECES, MOST_FRAME_BYTES];
  const texts = [...all, MAX_COPIES, MAX_COPY_BYTES, MAX_ELEMENTS].map((limit) =>
    limit % MIB === 0 ? `| ${limit / MIB} MiB` : `| ${limit.toLocaleString('en-US')}`,
  );
  expect(texts.filter((text) => !manual.includes(text))).toEqual([]);
});

test('a record that is too long for a preview', () => {
  expect(preview({}, [Buffer.alloc(64 * MIB + 1, '1')])).toMatch(/a record in record-0 .* 64 MiB/);
});

test('JSON that is too deep', () => {
  const said = preview(readsAll, ['['.repeat(32 * MIB), nested(LIMITS.jsonDepth)]);
  expect(said).toContain('nested deeper than 512 levels');
  expect(said).toContain('2 records read, 1 delivered, 1 dead letter.');
});

test('JSON with too many values, and the costliest that has not', () => {
  const most = LIMITS.jsonValues - 2;
  const costly = [
    listOf('{}', most / 2),
    listOf(nested(100), Math.floor(most / 200)),
    listOf('{"":{"":0}}', Math.floor(most / 7)),
  ];
  const said = preview(readsAll, [listOf('{}', 10 * MIB), ...costly]);
  expect(said).toContain('the route reads more than 2000000 keys and values');
  expect(said).toContain('4 records read, 3 delivered, 1 dead letter.');
});

test('expressions that cost too much, and records that fan out too far', () => {
  const squared = 'value.list.map(a, value.list)';
  const rules = {
    steps: [{ when: 'value.list.all(a, value.list.all(b, a == b))' }, 'needs more than 2000000 steps'],
    pattern: [{ when: "'a'.matches(value.pattern)" }, 'is too complex'],
    written: [{ map: { value: squared } }, 'longer than 33554432 bytes as JSON'],
    wide: [{ forEach: 'value.list + [1]' }, 'forEach gave 10001 elements'],
    heavy: [{ forEach: 'value.list', map: { value: 'value.pattern' } }, 'copies come to more than 16 MiB'],
    widest: [{ forEach: 'value.list' }, 'copies come to more than 16 MiB'],
    square: [{ from: ['widest'], forEach: 'value.list' }, 'more than 100000 copies'],
    fine: [{ forEach: 'value.list', map: { value: 'item' } }, '10000 delivered'],
  } as const;
  const spec = {
    rules: Object.entries(rules).map(([name, [rule]]) => ({ name, ...rule })),
    sinks: Object.keys(rules).map((name) => sink([name], name, { name })),
  };
  const said = preview(spec, [`{"list":${listOf('1', MAX_ELEMENTS)},"pattern":"(${'ab'.repeat(1500)}){1000}"}`]);
  for (const [, words] of Object.values(rules)) expect(said).toContain(words);
});

test('text that grows when it is written or put in a template', () => {
  const spec = {
    sources: sourceOf({ format: 'text' }),
    rules: [{ name: 'r', map: { value: '[value]' } }],
    sinks: [sink(['r']), sink(['in'], '{value}'.repeat(12), { name: 'named' })],
  };
  const said = preview(spec, [Buffer.alloc(48 * MIB, 1)]);
  expect(said).toContain('longer than 33554432 bytes as JSON');
  expect(said).toContain('needs more than 2000000 steps');
});

test('a CSV row of nothing but delimiters, or quotes', () => {
  const sources = sourceOf({ format: 'csv', csv: { columns: [{ name: 'a' }] } });
  const rules = [{ name: 'r', when: `size(value.a) == ${16 * MIB - 1}` }];
  const said = preview(
    { sources, rules, sinks: [sink(['r'])] },
    [',', '"'].map((byte) => Buffer.alloc(32 * MIB, byte)),
  );
  expect(said).toContain('the row has more than 10000 cells');
  expect(said).toContain('2 records read, 1 delivered, 1 dead letter.');
});
