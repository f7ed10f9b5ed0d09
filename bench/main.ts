import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { reportErrorsPlainly } from '../test/bed/shell.ts';
import { compare } from './compare.ts';
import { programs, type Launch } from './programs.ts';
import { report } from './report.ts';
import type { Workload } from './workload.ts';
import { priority } from './workloads/priority/workload.ts';

const workloads: Record<string, Workload> = { priority };

function positive(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}

const someOf = (flags: string, table: object) =>
  new Option(flags, 'which to run').choices(Object.keys(table)).default(Object.keys(table), 'all');

const chosen = <T>(table: Record<string, T>, names: string[]) =>
  Object.entries(table).filter(([name]) => names.includes(name));

const options = new Command('npm run bench --')
  .description('Runs StreamRoute beside Flink and Kafka Streams, and checks all their output.')
  .option('--count <records>', 'size of the input', positive, 8_000_000)
  .option('--repeats <runs>', 'runs of each program; medians are reported', positive, 3)
  .addOption(someOf('--programs <names...>', programs))
  .addOption(someOf('--workloads <names...>', workloads))
  .parse()
  .opts<{ count: number; repeats: number; programs: string[]; workloads: string[] }>();

reportErrorsPlainly();
if (process.platform !== 'linux')
  throw new Error('The benchmark reads CPU time and memory from /proc: it needs Linux.');
// Exiting, unlike dying of the signal, runs the handler that ends the program being measured.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

for (const [name, workload] of chosen(workloads, options.workloads)) {
  const launches = new Map<string, Launch>();
  for (const [program, prepare] of chosen(programs, options.programs)) launches.set(program, await prepare(workload));
  const runs = await compare(workload, launches, options);
  console.log(`
${name}: ${workload.description}
${options.count.toLocaleString('en-US')} records, median of ${options.repeats}, every output checked
${availableParallelism()} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}

${report(runs)}`);
}
