import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { Command, CommanderError, Option } from 'commander';
import { UsageError, UserError } from './errors.ts';
import { printableLines } from './terminal.ts';

// Each action imports its own file, so that a command loads only what it uses.

const ROUTE = 'a file that holds a StreamRoute, or - for standard input';
const NAME = 'which route to take from a file that holds several';
const BROKERS = 'host:port,... to use in place of spec.kafka.brokers';
const LISTEN = 'serve health, status and metrics over HTTP';

function logLevel(): Option {
  const levels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];
  return new Option('--log-level <level>', 'how much to log').choices(levels).default('info');
}

const collect = (item: string, earlier: string[] = []): string[] => [...earlier, item];

function withSecrets(command: Command): Command {
  return command
    .option('--secrets <dir>', "read a Secret's key from <dir>/<name>/<key>")
    .option('--config-maps <dir>', "read a ConfigMap's key from <dir>/<name>/<key>");
}

/** What a command needs to reach a route's Kafka. */
function withHomeCluster(command: Command): Command {
  return withSecrets(
    command.argument('<route>', ROUTE).option('--name <name>', NAME).option('--brokers <list>', BROKERS),
  );
}

function declarePreview(program: Command): void {
  withSecrets(program.command('preview'))
    .description('run a route over files, with no broker or cluster')
    .argument('<route>', ROUTE)
    .argument('[input...]', 'files of records; without any, or for -, standard input')
    .option('--name <name>', NAME)
    .option('--source <name>', 'the source that the input feeds (default: the first)')
    .addOption(
      new Option('--records <layout>', 'a record is a line, a whole file, or a line from kcat -J')
        .choices(['lines', 'files', 'kcat'])
        .default('lines'),
    )
    .option('--encoding <name>', 'the code page of the input, such as windows-1252 (default: UTF-8 or UTF-16)')
    .addOption(
      new Option('--decimal <mark>', "a CSV file's decimal mark, where it does not show").choices(['point', 'comma']),
    )
    .addOption(
      new Option('--dates <order>', 'the order of its dates, where that does not show').choices(['dmy', 'mdy']),
    )
    .option('--schema <file>', 'an .avsc or .proto file in place of the registry; repeat it, references first', collect)
    .option('--key-schema <file>', 'the same for keys', collect)
    .option('--out <dir>', 'write the records to <dir>/<sink>/<destination>.jsonl')
    .addOption(
      new Option('-o, --output <format>', 'print counts with samples, or a line of JSON for each delivery')
        .choices(['summary', 'json'])
        .default('summary'),
    )
    .action(async (file, inputs, options) => (await import('./preview.ts')).preview(file, inputs, options));
}

function declareValidate(program: Command): void {
  program
    .command('validate')
    .description('check routes, and show each mistake as file:line:column')
    .argument('<file...>', 'manifests, or - for standard input')
    .option('--name <name>', 'check only the routes of this name')
    .action(async (files, options) => (await import('./validate.ts')).validate(files, options));
}

function declareRun(program: Command): void {
  withHomeCluster(program.command('run'))
    .description('run one worker on Kafka, without Kubernetes; several copies share the work')
    .option('--until-idle', 'exit once everything is delivered and committed')
    .option('--volumes <dir>', 'take <dir>/<claimName> for a claim')
    .option('--listen <[host:]port>', `${LISTEN} (default: off)`)
    .option('--id <name>', 'a stable name, unique among live workers, so that a restarted worker takes over at once')
    .option('--revision <n>', 'orders the revisions of a route in a rollout (default: the start time)')
    .option('--session-timeout <duration>', 'how long a silent worker keeps its partitions', '10s')
    .option('--buffer <size>', 'the most bytes of records to hold in memory', '32Mi')
    .addOption(logLevel())
    .action(async (file, options) => (await import('./run.ts')).run(file, options));
}

function withLetterOptions(command: Command): Command {
  return withHomeCluster(command)
    .option('--reason <list>', 'only these reasons, such as NoMatch,Rejected')
    .option('--stage <list>', 'only these stages, such as rule/triage,sink/review')
    .option('--topic <list>', 'only records from these source topics')
    .option('--since <time>', 'only letters written from then on: an RFC 3339 time, or an age such as 2h')
    .option('--until <time>', 'only letters written before then')
    .option('--limit <count>', 'stop after this many')
    .addOption(
      new Option('-o, --output <format>', 'print text, or lines of JSON').choices(['text', 'json']).default('text'),
    );
}

function declareDeadLetters(program: Command): void {
  withLetterOptions(program.command('dead-letters'))
    .description("count a route's dead letters by reason and stage, or show them")
    .option('--show', 'print each letter, with its record')
    .action(async (file, options) => (await import('./dead-letters.ts')).deadLetters(file, options));
}

function declareRedrive(program: Command): void {
  withLetterOptions(program.command('redrive'))
    .description('feed dead letters back to the workers, each once and along only the path that failed')
    .option('--dry-run', 'say what would be done, and write nothing')
    .action(async (file, options) => (await import('./redrive.ts')).redrive(file, options));
}

function declareCleanUp(program: Command): void {
  withHomeCluster(program.command('clean-up'))
    .description("remove a stopped route's consumer group and internal topics for good, but not its dead letters")
    .option('--wait <duration>', "how long to wait for the group's last members to leave", '30s')
    .option('--dry-run', 'name what would be removed, and change nothing')
    .action(async (file, options) => (await import('./clean-up.ts')).cleanUp(file, options));
}

function declareOperator(program: Command): void {
  program
    .command('operator')
    .description('watch StreamRoutes in a cluster, and run their workers')
    .option('--image <ref>', "the workers' image")
    .addOption(
      new Option('--image-pull-policy <policy>', "the workers' pull policy").choices([
        'Always',
        'IfNotPresent',
        'Never',
      ]),
    )
    .option('--image-pull-secret <name...>', "Secrets, in each route's namespace, to pull the workers' image with")
    .option('--lease <namespace/name>', 'act only while holding this Lease, so that several copies can run')
    .option('--namespace <name...>', 'watch only these namespaces (default: all)')
    .option('--kubeconfig <file>', 'the kubeconfig to use')
    .option('--listen <[host:]port>', 'serve health and metrics over HTTP')
    .addOption(logLevel())
    .action(async (options) => (await import('./operator.ts')).operator(options));
}

/**
 * A container's first process is spared any signal that it does not handle. A worker told to stop while it was still
 * loading would join its group after all, and hold its partitions through the kill that ends its grace period.
 */
function exitOnUnhandledTermination(): void {
  process.on('SIGTERM', () => {
    if (process.listenerCount('SIGTERM') === 1) process.exit(128 + constants.signals.SIGTERM);
  });
}

/** Runs the command line, and sets the exit status: 0 for success, 1 for failure, 2 for wrong usage. */
export async function main(argv: readonly string[]): Promise<void> {
  if (process.pid === 1) exitOnUnhandledTermination();
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const program = new Command('streamroute')
    .description('Routes Kafka records by their content, exactly once.')
    .version((JSON.parse(manifest) as { version: string }).version)
    .showHelpAfterError('Add --help to see the usage.')
    // Help that is piped into `head` is no failure.
    .configureOutput({ writeOut: (text) => process.stdout.on('error', () => {}).write(text) })
    .exitOverride();
  const commands = [
    declarePreview,
    declareValidate,
    declareRun,
    declareDeadLetters,
    declareRedrive,
    declareCleanUp,
    declareOperator,
  ];
  for (const declare of commands) declare(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    if (!(error instanceof UserError || error instanceof UsageError)) throw error;
    process.stderr.write(`${printableLines(error.message)}\n`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
