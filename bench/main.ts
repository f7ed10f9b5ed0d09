import { availableParallelism, cpus } from 'node:os';
import { Command, Option } from 'commander';
import { begin, positive } from './command.ts';
import { compare } from './compare.ts';
import { programs, type Launch } from './programs.ts';
import { report, sinkReport } from './report.ts';
import { compareSink } from './sinks/compare.ts';
import type { Contest } from './sinks/contest.ts';
import { elasticsearch } from './sinks/elasticsearch.ts';
import { files } from './sinks/files.ts';
import { postgres } from './sinks/postgres.ts';
import { growthFaults, growthReport } from './state/growth.ts';
import { measureState, mostWaiting } from './state/measure.ts';
import type { Workload } from './workload.ts';
import { pairing } from './workloads/pairing/workload.ts';
import { priority } from './workloads/priority/workload.ts';

const workloads: Record<string, Workload> = { priority, pairing };
const contests: Record<string, Contest> = { postgres, elasticsearch, files };

const someOf = (flags: string, table: object) =>
  new Option(flags, 'which to run').choices(Object.keys(table)).default(Object.keys(table), 'all');

const chosen = <T>(table: Record<string, T>, names: string[]) =>
  Object.entries(table).filter(([name]) => names.includes(name));

const options = new Command('npm run bench --')
  .description(
    'Runs StreamRoute beside Flink and Kafka Streams and each sink beside a baseline, sizes state, and checks all output.',
  )
  .option('--count <records>', "size of the input (default: each workload's own)", positive)
  .option('--repeats <runs>', 'runs of each program; medians are reported', positive, 3)
  .addOption(someOf('--programs <names...>', programs))
  .addOption(someOf('--workloads <names...>', { ...workloads, ...contests, state: measureState }))
  .option('--profile <folder>', "write a CPU profile of each of StreamRoute's runs of priority and pairing there")
  .parse()
  .opts<{ count?: number; repeats: number; programs: string[]; workloads: string[]; profile?: string }>();

begin();

function print(title: string, count: number, tables: string): void {
  console.log(`
${title}
${count.toLocaleString('en-US')} records, median of ${options.repeats}, every output checked
${availableParallelism()} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}

${tables}`);
}

const { repeats, profile } = options;
const nodeFlags = profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`] : [];
for (const [name, workload] of chosen(workloads, options.workloads)) {
  const { count = workload.count } = options;
  const launches = new Map<string, Launch>();
  for (const [program, prepare] of chosen(programs, options.programs)) {
    const launch = await prepare(workload, nodeFlags);
    if (launch) launches.set(program, launch);
  }
  if (launches.size === 0) continue;
  print(`${name}: ${workload.description}`, count, report(await compare(workload, launches, { count, repeats })));
}
for (const [name, contest] of chosen(contests, options.workloads)) {
  const { count = contest.count } = options;
  print(`${name}: ${contest.description}`, count, sinkReport(await compareSink(contest, { count, repeats }), count));
}
if (options.workloads.includes('state')) {
  const { count = mostWaiting } = options;
  const rounds = await measureState({ count, repeats });
  print('state: memory and restore time of records that wait for their partners', count, growthReport(rounds));
  const faults = growthFaults(rounds);
  if (faults.length > 0) throw new Error(`These grew faster than the count: ${faults.join('; ')}.`);
}
