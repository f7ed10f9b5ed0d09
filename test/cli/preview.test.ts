import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fileNameOf } from '../../src/cli/preview/out-folder.ts';
import { bin, folderWith, jsonLines, routeYaml, streamroute } from './command.ts';

const route = routeYaml('  sinks: [{name: out, kafka: {topic: "{value.to}"}}]');
const logRoute = routeYaml('  sinks: [{name: out, log: {}}]');

it('prints a line for each delivery and dead letter, and refuses what a worker refuses', async () => {
  const input = ['{"to": "a"}', '{oops', '{"to":"../b"}', '{"to":"in"}', '{"to":null}'].join('\n');
  const { stdout, stderr, status } = await streamroute(['preview', 'r', '-o', 'json'], {
    cwd: folderWith({ r: route }),
    input,
  });
  expect(stdout.split('\n')[0]).toBe(
    '{"sink":"out","destination":"a","key":null,"value":"{\\"to\\": \\"a\\"}","headers":[]}',
  );
  expect(jsonLines(stdout).slice(1)).toMatchObject([
    { deadLetter: { reason: 'Malformed', stage: 'source/in', offset: 1 }, key: null, value: '{oops', headers: [] },
    { deadLetter: { reason: 'InvalidDestination', stage: 'sink/out', offset: 2 } },
    { deadLetter: { reason: 'InvalidDestination', stage: 'sink/out', offset: 3 } },
    { deadLetter: { reason: 'ExpressionFailed', stage: 'sink/out', offset: 4 } },
  ]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '5 records read, 1 delivered, 4 dead letters.\n' });
});

it.each(['summary', 'json'])('keeps control characters out of its %s', async (format) => {
  const input = '{"to":"\\u001b[2J\u009b\u202e"}\n\u001b]0;title\u0007\r\u007f';
  const { stdout } = await streamroute(['preview', 'r', '-o', format], { cwd: folderWith({ r: route }), input });
  expect(stdout).toContain('\\u009b\\u202e');
  expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
});

it('answers while input still comes, and ends quietly when its reader goes', async () => {
  const child = spawn(process.execPath, [bin, 'preview', 'r', '-o', 'json'], { cwd: folderWith({ r: route }) });
  onTestFinished(() => void child.kill());
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  child.stdin.on('error', () => {}).write('{"to":"a"}\n');
  await once(child.stdout, 'data');
  await once(child.stdout.destroy(), 'close');
  child.stdin.write('{"to":"a"}\n');
  expect({ status: (await once(child, 'close'))[0], stderr }).toEqual({ status: 0, stderr: '' });
});

it('prints help to a closed pipe without a word', async () => {
  const child = spawn(process.execPath, [bin, 'preview', '--help']);
  child.stdout.destroy();
  expect((await once(child, 'close'))[0]).toBe(0);
});

describe('--out', () => {
  const read = (cwd: string, file: string) => readFileSync(join(cwd, file), 'utf8');

  it('writes a line of JSON for each value, in place of an earlier run', async () => {
    const cwd = folderWith({
      r: logRoute,
      a: '{\n "id": 12345678901234567890\n}',
      b: 'two\nlines',
      c: Buffer.from([0xff]),
      'o/out/stdout.jsonl': 'old\n',
    });
    await streamroute('preview r a b c --source text --records files --out o'.split(' '), { cwd });
    expect(read(cwd, 'o/out/stdout.jsonl')).toBe('{"id": 12345678901234567890}\n"two\\nlines"\n');
    expect(jsonLines(read(cwd, 'o/dead-letters.jsonl'))).toMatchObject([{ valueBase64: '/w==' }]);
  });

  it('writes more destinations and bytes than it may hold open', () => {
    const lines = Array.from({ length: 900 }, (_, at) =>
      JSON.stringify({ to: `t${at % 300}`, at, pad: 'x'.repeat(8000) }),
    );
    const cwd = folderWith({ r: route, a: lines.join('\n') });
    const limited = ['-c', 'ulimit -n 200 && exec "$@"', 'sh', process.execPath, bin];
    expect(spawnSync('sh', [...limited, 'preview', 'r', 'a', '--out', 'o'], { cwd }).status).toBe(0);
    expect(readdirSync(join(cwd, 'o/out'))).toHaveLength(300);
    expect(jsonLines(read(cwd, 'o/out/t7.jsonl')).map(({ at }) => at)).toEqual([7, 307, 607]);
  });

  it('gives each destination one plain file name of its own', () => {
    const names = ['..', '../a', '/a', '%2fa', 'a\\b', 'a\0', 'é'.repeat(200), 'é'.repeat(201)].map(fileNameOf);
    expect(names.filter((name) => name !== basename(name) || !/^[\w.%~-]{1,249}\.jsonl$/.test(name))).toEqual([]);
    expect(new Set(names).size).toBe(names.length);
  });

  it.each([
    ['../../kept/a.jsonl', 'o/out/a.jsonl'],
    ['../kept', 'o/out'],
  ])('does not follow a link to %s', async (target, link) => {
    const cwd = folderWith({ r: route, 'kept/a.jsonl': 'kept', [`${link}-neighbour`]: '' });
    symlinkSync(target, join(cwd, link));
    const { status, stderr } = await streamroute(['preview', 'r', '--out', 'o'], { cwd, input: '{"to":"a"}' });
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('link') });
    expect(read(cwd, 'kept/a.jsonl')).toBe('kept');
  });

  it('does not write over its input', async () => {
    const cwd = folderWith({ r: route, 'o/out/a.jsonl': '{"to":"a"}' });
    expect((await streamroute(['preview', 'r', 'o/out/a.jsonl', '--out', 'o'], { cwd })).status).toBe(1);
    expect(read(cwd, 'o/out/a.jsonl')).toBe('{"to":"a"}');
  });
});

it.each([
  ['a.jsonl', '', (id: number) => `{"id":${id},"data":"${'x'.repeat(400)}"}\n`, ''],
  ['a.json', '[{}', (id: number) => `,{\n"id":${id},"data":"${'x'.repeat(400)}"}\n`, ']'],
])('streams %s that is larger than its heap, and shows its progress', (name, start, record, end) => {
  const records = Array.from({ length: 120_000 }, (_, id) => record(id));
  const cwd = folderWith({ r: routeYaml('  sinks: [{name: out, log: {}}]'), [name]: start + records.join('') + end });
  const { stderr } = spawnSync(process.execPath, ['--max-old-space-size=40', bin, 'preview', 'r', name], {
    cwd,
    encoding: 'utf8',
  });
  expect(stderr).toMatch(/: 16 of 4\d MiB, 3\d%\n.*: 32 of 4\d MiB, 6\d%\n[^]*12000[01] records read/);
});
