import type { Command } from 'commander';
import { declare, LIVE_ROUTE, NAME, output, withHomeCluster, withInput, withKubernetes } from './options.ts';

const WATCHED = `${LIVE_ROUTE} while "run" runs it on this machine`;

/** The commands for a running route. */
export function declareWatching(program: Command): void {
  program.commandsGroup('Watch a route:');

  const status = declare(program, 'status', "show each sink's state, lag and rate, and the busiest destinations", [
    'orders -n shop',
    'route.yaml --watch',
  ])
    .argument('<route>', WATCHED)
    .option('-w, --watch', 'show it again every second');
  withLiveOptions(status).action(async (route, options) => (await import('../status.ts')).status(route, options));

  const tap = declare(program, 'tap', "sample a stream's live records", [
    'orders large -n shop',
    "route.yaml large --when 'value.amount > 5000' --limit 3",
  ])
    .argument('<route>', WATCHED)
    .argument('<stream>', 'a source, rule or branch; or a sink, to see destinations too')
    .option('--when <condition>', 'only records for which this is true')
    .option('--limit <count>', 'stop after this many, up to 1000', '10')
    .option('--timeout <duration>', 'or after this long, up to 10m', '30s');
  withLiveOptions(tap).action(async (route, stream, options) =>
    (await import('../tap.ts')).tap(route, stream, options),
  );

  const ui = declare(program, 'ui', "serve a read-only page of a route's graph, rates and records", [
    'orders -n shop',
    'route.yaml orders.jsonl',
  ])
    .argument('<route>', WATCHED)
    .argument('[input...]', 'files of records to run it over instead')
    .option('--port <port>', 'a port on loopback; 0 takes any that is free', '0');
  withInput(withLiveOptions(ui)).action(async (route, inputs, options) =>
    (await import('../ui.ts')).ui(route, inputs, options),
  );

  const letters = declare(program, 'dead-letters', "count a route's dead letters by reason and stage, or show them", [
    'orders -n shop',
    'route.yaml --show --since 2h',
  ]);
  withLetterOptions(letters)
    .option('--show', 'print each letter, with its record')
    .action(async (route, options) => (await import('../dead-letters.ts')).deadLetters(route, options));

  const redrive = declare(
    program,
    'redrive',
    'feed dead letters back to the workers, each once and along only the path that failed',
    ['orders -n shop --stage sink/review --dry-run', 'route.yaml --reason NoMatch'],
  );
  withLetterOptions(redrive)
    .option('--dry-run', 'say what would be done, and write nothing')
    .action(async (route, options) => (await import('../redrive.ts')).redrive(route, options));
}

function withLiveOptions(command: Command): Command {
  return withKubernetes(command.addOption(output())).option('--name <name>', NAME);
}

function withLetterOptions(command: Command): Command {
  command
    .argument('<route>', LIVE_ROUTE)
    .option('--reason <list>', 'only these reasons, such as NoMatch,Rejected')
    .option('--stage <list>', 'only these stages, such as rule/triage,sink/review')
    .option('--topic <list>', 'only records from these source topics')
    .option('--since <time>', 'only letters written from then on: an RFC 3339 time, or an age such as 2h')
    .option('--until <time>', 'only letters written before then')
    .option('--limit <count>', 'stop after this many')
    .addOption(output());
  return withHomeCluster(withKubernetes(command));
}
