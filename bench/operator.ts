/** Takes 50 and then 500 routes to convergence on the test cluster, and shows that broken ones delay no other. */

import { reuseCluster, startCluster } from '../test/bed/cluster/start.ts';
import { reportErrorsPlainly, step } from '../test/bed/shell.ts';
import { measure, type Round } from './operator/round.ts';
import { Stage } from './operator/stage.ts';

const [FEW, MANY] = [50, 500];
const MOST_MIB = 256;
/** Each route takes the same requests, but for a few that a race with a cache repeats. */
const REQUEST_SLACK = 1.05;

reportErrorsPlainly();
const kept = process.env.STREAMROUTE_TEST_CLUSTER;
const { cluster, stop } = kept ? { cluster: await reuseCluster(kept), stop: undefined } : await startCluster();
const stage = await Stage.install(cluster);
try {
  const round = (count: number, broken = false) =>
    step(`${count} routes${broken ? ' behind broken ones' : ''}`, () => measure(stage, count, broken));
  report(await round(FEW), await round(FEW, true), await round(MANY));
} finally {
  stage.close();
  await stop?.();
}

function report(few: Round, hindered: Round, many: Round): void {
  const row = (name: string, figure: keyof Round, digits: number) => {
    const figures = [few, many, hindered].map((round) => round[figure].toFixed(digits));
    return `| ${name} | ${figures[0]} | ${figures[1]} | ${(many[figure] / few[figure]).toFixed(1)} | ${figures[2]} |`;
  };
  console.log(
    [
      `| | ${FEW} routes | ${MANY} routes | Ratio | ${FEW} behind broken ones |\n|---|---|---|---|---|`,
      row('Until all are set up, s', 'setUpSeconds', 1),
      row('Until all are Ready, s', 'readySeconds', 1),
      row("The operator's CPU, s", 'cpuSeconds', 1),
      row('Its reads', 'reads', 0),
      row('Its writes', 'writes', 0),
      row('Its peak RSS, MiB', 'peakMib', 0),
      row('Peak RSS after a restart, MiB', 'restartMib', 0),
      row('Writes after a restart', 'restartWrites', 0).replace('NaN', '-'),
    ].join('\n'),
  );

  const requests = ({ reads, writes }: Round) => reads + writes;
  const misses = [
    many.setUpSeconds / few.setUpSeconds > MANY / FEW && 'time grows faster than the count',
    requests(many) / requests(few) > (MANY / FEW) * REQUEST_SLACK && 'requests grow faster than the count',
    hindered.setUpSeconds > 2 * few.setUpSeconds + 1 && 'broken routes delay the others',
    Math.max(many.peakMib, many.restartMib) >= MOST_MIB && `memory reaches ${MOST_MIB} MiB`,
  ].filter(Boolean);
  for (const miss of misses) console.error(`Missed: ${miss}.`);
  if (misses.length > 0) process.exitCode = 1;
}
