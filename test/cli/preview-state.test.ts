import { expect, test } from 'vitest';
import { routeOf } from '../router/harness.ts';
import { folderWith, jsonLines, streamroute } from './command.ts';

const MINUTE = 60_000;
const sinks = [{ name: 'out', from: ['r'], log: {} }];
const lines = (records: object[]) => records.map((record) => JSON.stringify(record)).join('\n');

function preview(spec: object, records: object[], ...flags: string[]) {
  const cwd = folderWith({ 'route.json': JSON.stringify(routeOf({ sinks, ...spec })), 'in.jsonl': lines(records) });
  return streamroute(['preview', 'route.json', 'in.jsonl', '-o', 'json', ...flags], { cwd });
}

test('each partition of a kcat file has its own progress, and the end of input closes what is open', async () => {
  const record = (partition: number, minute: number) => ({
    topic: 'in',
    partition,
    ts: minute * MINUTE,
    payload: '{}',
  });
  const { stdout } = await preview(
    { rules: [{ name: 'r', aggregate: { window: '1h', fields: { n: 'count()' } } }] },
    [record(0, 0), record(0, 90), record(1, 1), record(1, 90), record(1, 2)],
    '--records',
    'kcat',
  );
  expect(jsonLines(stdout).map(({ deadLetter, value }) => deadLetter?.reason ?? JSON.parse(value).n)).toEqual([
    2,
    'Late',
    2,
  ]);
});

test('past state.maxSize it stops, and says what to raise', async () => {
  const rules = [{ name: 'r', pair: { by: 'value.id', left: 'true', right: 'false', within: '1h' } }];
  const records = Array.from({ length: 2000 }, (_, id) => ({ id, note: 'x'.repeat(1000) }));
  const { status, stderr } = await preview({ rules, state: { maxSize: '1Mi' } }, records);
  expect(status).toBe(1);
  expect(stderr).toContain('state.maxSize');
  expect(stderr).not.toMatch(/^\s+at /m);
});
