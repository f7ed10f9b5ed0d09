import { Argument, type Command } from 'commander';
import { declare, NAME, output, ROUTE, withInput, withLayout } from './options.ts';

/** The commands that need no running route. */
export function declareWriting(program: Command): void {
  program.commandsGroup('Write a route:');

  const init = declare(program, 'init', 'write a starter route from a sample of records', [
    'orders.jsonl --out route.yaml',
    '--brokers localhost:9092 --topic orders --by region',
  ])
    .argument('[input]', 'a file of records; without one, the topic or standard input')
    .option('--topic <name>', "the topic that the route reads (default: the file's name)")
    .option('--brokers <list>', 'host:port,... of its Kafka')
    .option('--schema-registry <url>', 'where the schemas of Avro, Protobuf and framed JSON are')
    .option('--name <name>', "the route's name (default: the topic's)")
    .option('--by <field>', 'the field that chooses the topic (default: one with few values)')
    .option('--out <file>', 'write it to a new file (default: standard output)');
  withLayout(init).action(async (file, options) => (await import('../init.ts')).init(file, options));

  declare(program, 'validate', 'check routes, and show each mistake as file:line:column', [
    'route.yaml',
    'routes/*.yaml',
  ])
    .argument('<file...>', 'manifests, or - for standard input')
    .option('--name <name>', 'check only the routes of this name')
    .action(async (files, options) => (await import('../validate.ts')).validate(files, options));

  const preview = declare(program, 'preview', 'run a route over files, with no broker or cluster', [
    'route.yaml orders.jsonl',
    'route.yaml orders.jsonl --out results -o json',
  ])
    .argument('<route>', ROUTE)
    .argument('[input...]', 'files of records; without any, or for -, standard input')
    .option('--name <name>', NAME);
  withInput(preview)
    .option('--out <dir>', 'write the records to <dir>/<sink>/<destination>.jsonl')
    .addOption(output('print counts with samples, or a line of JSON for each delivery', ['summary', 'json']))
    .action(async (file, inputs, options) => (await import('../preview.ts')).preview(file, inputs, options));

  declare(program, 'test', "run routes' tests, with no broker or cluster", ['route.test.yaml', '. --junit report.xml'])
    .argument('[file...]', 'files of tests, routes with one beside them, or folders to search (default: this one)')
    .option('--junit <file>', 'write the results there too, for CI')
    .addOption(output())
    .action(async (files, options) => (await import('../test.ts')).test(files, options));

  declare(program, 'graph', 'draw a route', ['route.yaml', 'route.yaml -o svg > route.svg'])
    .argument('<route>', ROUTE)
    .option('--name <name>', NAME)
    .addOption(output('what to print', ['mermaid', 'svg']))
    .action(async (file, options) => (await import('../graph.ts')).graph(file, options));

  declare(program, 'schema', 'print a JSON Schema, for editors', ['route > streamroute.schema.json'])
    .addArgument(new Argument('[of]', 'routes, or files of tests').choices(['route', 'test']).default('route'))
    .action(async (name) => (await import('../schema.ts')).schema(name));
}
