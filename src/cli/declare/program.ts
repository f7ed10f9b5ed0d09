import { Argument, Command } from 'commander';
import { paint } from '../terminal.ts';
import { declare } from './options.ts';
import { declareRunning } from './running.ts';
import { declareWatching } from './watching.ts';
import { declareWriting } from './writing.ts';

/** Each action imports its own file, so that a command loads only what it uses. */
export function declareProgram(name: string, version: string): Command {
  const firstSteps = ['init orders.jsonl --out route.yaml', 'preview route.yaml orders.jsonl', 'tap --help'];
  const program = new Command(name)
    .description('Routes Kafka records by their content, exactly once.')
    .version(version)
    .addHelpText('after', `\nExamples:\n${firstSteps.map((step) => `  ${name} ${step}`).join('\n')}`)
    .showHelpAfterError('Add --help to see the usage.')
    .configureHelp({ styleTitle: (title) => paint('bold', title), subcommandTerm: (command) => command.name() })
    // Help that is piped into `head` is no failure.
    .configureOutput({ writeOut: (text) => process.stdout.on('error', () => {}).write(text) })
    .exitOverride();
  declareWriting(program);
  declareWatching(program);
  declareRunning(program);

  declare(
    program.commandsGroup('Other:').helpCommand(true),
    'completion',
    "print a shell's script for completing commands",
    ['bash >> ~/.bashrc', 'zsh >> ~/.zshrc', 'fish > ~/.config/fish/completions/streamroute.fish'],
  )
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .action(async (shell) => (await import('../completion.ts')).completion(shell));
  return program;
}
