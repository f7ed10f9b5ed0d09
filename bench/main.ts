import { availableParallelism, cpus } from 'node:os';
import { Command, Option } from 'commander';
import { begin, positive } from './command.ts';
import { programs } from './programs.ts';
import { whole } from './report.ts';
import { trials } from './trials/index.ts';

const someOf = (flags: string, table: object) =>
  new Option(flags, 'which to run').choices(Object.keys(table)).default(Object.keys(table), 'all');

const { workloads, profile, ...options } = new Command('npm run bench --')
  .description(
    'Runs StreamRoute beside Flink and Kafka Streams, beside itself and beside baselines, and checks all output.',
  )
  .option('--count <records>', "size of the input (default: each workload's own)", positive)
  .option('--repeats <runs>', 'runs of each program; medians are reported', positive, 3)
  .addOption(someOf('--programs <names...>', programs))
  .addOption(someOf('--workloads <names...>', trials))
  .option('--profile <folder>', "write a CPU profile of each of StreamRoute's runs from Kafka to Kafka there")
  .parse()
  .opts<{ count?: number; repeats: number; programs: string[]; workloads: string[]; profile?: string }>();

begin();

const nodeFlags = profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`] : [];
for (const name of workloads) {
  const trial = trials[name]!;
  const { count = trial.count } = options;
  const tables = await trial.run({ ...options, count, nodeFlags });
  console.log(`
${name}: ${trial.description}
${whole(count)} records, median of ${options.repeats}, every output checked
${availableParallelism()} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}

${tables}`);
}
