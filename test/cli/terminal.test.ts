import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { declareProgram } from '../../src/cli/declare/program.ts';
import { checkout } from '../bed/checkout.ts';
import { run } from '../bed/shell.ts';
import { bin, folderWith, linkCommands, routeYaml, streamroute } from './command.ts';

const program = declareProgram('streamroute', '0');
const commands = program
  .createHelp()
  .visibleCommands(program)
  .map((command) => command.name())
  .filter((name) => name !== 'help');

it.each(commands)("%s's help has examples, which it accepts", (name) => {
  let help = '';
  program.commands
    .find((each) => each.name() === name)!
    .configureOutput({ writeOut: (text) => (help += text) })
    .outputHelp();
  const examples = help.split('Examples:\n')[1]!.trim().split('\n');
  for (const example of examples) {
    const words = example
      .replace(/ >>? \S+$/, '')
      .match(/'[^']*'|\S+/g)!
      .slice(1);
    const fresh = declareProgram('streamroute', '0');
    const accepted: string[] = [];
    for (const command of fresh.commands) command.action(() => void accepted.push(command.name()));
    fresh.parse(words, { from: 'user' });
    expect(accepted).toEqual([name]);
  }
});

it.each(['--help', 'test examples/orders', 'validate unread.yaml'])(
  '%s has colour only on a terminal that wants it',
  async (args) => {
    const cwd = folderWith({ 'unread.yaml': routeYaml('  sinks: [{name: out, from: [in], log: {}}]') });
    symlinkSync(join(checkout, 'examples'), join(cwd, 'examples'));
    const onTerminal = (settings: string) =>
      run('script', ['-qec', `env -i TERM=xterm ${settings} ${process.execPath} ${bin} ${args}`, '/dev/null'], { cwd });
    expect(await onTerminal('')).toContain('\u001b[');
    expect(await onTerminal('NO_COLOR=1')).not.toContain('\u001b[');
    expect((await streamroute(args.split(' '), { cwd })).stdout).not.toContain('\u001b[');
  },
);

it.each([
  ['st', 'status'],
  ['tap route.yaml --l', '--limit'],
  ['graph -o ""', 'mermaid svg'],
  ['completion ""', 'bash zsh fish'],
  ['init --records = k', 'kcat'],
  ['init --records=k', '--records=kcat'],
  ['preview ""', ''],
  ['preview --name ""', ''],
])('bash completes %s', async (typed, offered) => {
  const script = `source <(streamroute completion bash); COMP_WORDS=(streamroute ${typed}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
    _streamroute; echo "\${COMPREPLY[@]}"; kubectl_complete-streamroute ${typed} | xargs`;
  expect(await run('bash', ['-c', script], { env: { PATH: linkCommands() } })).toBe(`${offered}\n${offered}\n`);
});

it('calls itself what kubectl does', async () => {
  expect(await run('kubectl-streamroute', ['tap', '--help'], { env: { PATH: linkCommands() } })).toContain(
    'Usage: kubectl streamroute tap',
  );
});
