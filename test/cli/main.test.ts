import { describe, expect, it } from 'vitest';
import { folderWith, routeYaml, streamroute } from './command.ts';

const good = (name?: string) => routeYaml('  sinks: [{name: out, log: {}}]', name);
const files = {
  'good.yaml': good(),
  'two.yaml': `${good('a')}---\n${good('b')}`,
  'bad.yaml': routeYaml('  sinks: [{name: out, from: [inn], log: {}}]'),
  'unread.yaml': Buffer.from(`\uFEFF${routeYaml('  sinks: [{name: out, from: [in], log: {}}]')}`, 'utf16le'),
  'dollar.yaml': routeYaml("  sinks: [{name: out, kafka: {topic: 'a-${key}'}}]"),
  'other.yaml': 'kind: ConfigMap',
};

describe('the exit status, with a message and no stack', () => {
  it.each([
    ['--help', 0, 'Usage: streamroute'],
    ['', 2, 'Usage: streamroute'],
    ['previw', 2, 'Did you mean preview?'],
    ['preview good.yaml --records csv', 2, 'lines, files, kcat'],
    ['preview good.yaml --source x', 2, 'in, text'],
    ['preview two.yaml', 2, 'Choose with --name: a, b'],
    ['preview two.yaml --name b', 0, 'out: no records'],
    ['preview -', 2, 'only once'],
    ['preview good.yaml absent', 1, 'cannot read absent: there is no such file'],
    ['preview good.yaml .', 1, 'it is a folder'],
    ['preview bad.yaml', 1, 'bad.yaml:7:30: error:'],
    ['validate good.yaml other.yaml two.yaml', 0, 'two.yaml: b is valid'],
    ['validate unread.yaml', 0, 'unread.yaml:6:46: warning:'],
    ['validate dollar.yaml', 0, 'An expression needs only its braces'],
    ['status good', 1, 'there is no such file as "good", so it is taken for a route in the cluster'],
    ['status good.yaml -n shop', 2, 'go with the name of a route'],
    ['validate other.yaml', 1, 'Found no StreamRoute'],
    ['validate absent bad.yaml good.yaml', 1, 'Found 2 errors'],
  ])('streamroute %s', async (args, status, text) => {
    const result = await streamroute(args.split(' ').filter(Boolean), { cwd: folderWith(files) });
    expect(result.stdout + result.stderr).toContain(text);
    expect(result.stderr).not.toMatch(/^\s+at /m);
    expect(result.status).toBe(status);
  });
});

it('validates standard input, and points at the mistake', async () => {
  expect((await streamroute(['validate', '-'], { input: files['bad.yaml'] })).stdout.split('\n')).toEqual([
    '<stdin>:7:30: error: spec.sinks[0].from[0]: no source, rule or branch is named "inn". Did you mean "in"?',
    '    sinks: [{name: out, from: [inn], log: {}}]',
    '                               ^',
    '',
  ]);
});
