import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededFor } from '../bed/random.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import { type Findings, judge, judgeLetters, WANTED } from './check.ts';
import { drain } from './drain.ts';
import type { Scene } from './faults/fault.ts';
import { Fleet, WORKERS } from './fleet.ts';
import { makeDestinations, namesOf, routeOf } from './route.ts';
import { FAULTS, type Turn } from './schedule.ts';
import type { Stage } from './stage.ts';
import { Traffic } from './traffic.ts';
import { unfence } from './unfence.ts';
import * as witness from './witness.ts';

export interface Plan {
  seed: number;
  schedule: Turn[][];
  /** At least this many are committed to the main source, spread over about this long. */
  records: number;
  seconds: number;
  fencing: boolean;
  /** A file for the faults and the workers' logs. */
  log: string;
}

export interface Outcome {
  /** Those that struck. */
  faults: string[];
  records: number;
  /** By destination. */
  findings: Record<string, Findings>;
  /** A worker that ended by itself, or a route that did not drain. */
  troubles: string[];
  /** The longest time in which a read_committed reader of the Kafka sink got nothing, while traffic ran. */
  longestPauseMs: number;
  drainMs: number;
}

const MOST_DRAIN_MS = 300_000;

export async function runChaos(stage: Stage, plan: Plan): Promise<Outcome> {
  const names = namesOf(uniqueName('chaos'));
  await makeDestinations(stage, names);
  const fleet = new Fleet(stage, routeOf(names, stage.network.brokers, stage.search.url), plan.log);
  const traffic = new Traffic(stage.upstream, names.main, seededFor(plan.seed, 'traffic'));
  const scene = { ...stage, names, fleet, traffic };
  try {
    return await stage.network.during(plan.fencing ? () => {} : unfence, () => perform(scene, plan));
  } finally {
    await fleet.stop();
    await clear(scene);
  }
}

async function perform(scene: Scene, plan: Plan): Promise<Outcome> {
  const { fleet, traffic } = scene;
  await Promise.all(WORKERS.map((id) => fleet.start(id)));
  await waitFor('the workers', async () => (await fleet.statuses()).every(({ partitions }) => partitions > 0), {
    timeout: 120_000,
  });

  const faults: string[] = [];
  let harming = true;
  const isEnough = () => !harming && traffic.committed >= plan.records;
  // A trickle goes on once the count is reached, so that the last faults have something to strike.
  const rate = () => (plan.records / plan.seconds) * (traffic.committed < plan.records ? 1 : 0.2);
  const lanes = Promise.all(plan.schedule.map((turns) => harm(scene, plan, turns, faults)));
  const [longestPauseMs] = await Promise.all([
    watchPauses(scene, isEnough),
    traffic.run(rate, isEnough),
    lanes.finally(() => (harming = false)),
  ]);

  const drainStart = Date.now();
  const stuck = await drain(scene, MOST_DRAIN_MS).then(
    () => [],
    (error: Error) => [error.message],
  );
  const drainMs = Date.now() - drainStart;
  const troubles = [...fleet.deaths, ...stuck];
  await fleet.stop();
  return { faults, troubles, longestPauseMs, drainMs, ...(await inspect(scene, plan)) };
}

async function harm(scene: Scene, plan: Plan, turns: Turn[], struck: string[]): Promise<void> {
  for (const [at, { fault, afterMs }] of turns.entries()) {
    await sleep(afterMs);
    note(plan, `${fault} begins`);
    // A write of the fault's own can be refused by a broker that another has stopped.
    const outcome = await FAULTS[fault]!(scene, seededFor(plan.seed, `${fault} ${at}`)).catch((error: Error) => {
      if (!error.message.startsWith('produce failed')) throw error;
      return 'missed';
    });
    note(plan, `${fault} ${outcome ?? 'ends'}`);
    if (outcome === undefined) struck.push(fault);
  }
}

async function watchPauses({ admin, names }: Scene, isOver: () => boolean): Promise<number> {
  let [longest, since, last] = [0, Date.now(), 0];
  for (; !isOver(); await sleep(250)) {
    const count = await admin.countOffsets([names.out]).catch(() => last);
    longest = Math.max(longest, Date.now() - since);
    if (count > last) [since, last] = [Date.now(), count];
  }
  return longest;
}

async function inspect(scene: Scene, plan: Plan): Promise<Pick<Outcome, 'records' | 'findings'>> {
  const [source, letters, kafka, postgres, search, totals, pairs] = await Promise.all([
    witness.readSources(scene),
    witness.readLetters(scene),
    witness.readKafka(scene),
    witness.readTable(scene),
    witness.readIndex(scene),
    witness.readTotals(scene),
    witness.readPairs(scene),
  ]);
  const findings = {
    kafka: judge(source, kafka, WANTED.kafka),
    postgres: judge(source, postgres, WANTED.postgres),
    search: judge(source, search, WANTED.search),
    files: judge(source, witness.readFiles(scene), WANTED.files),
    totals: judge(source, totals, WANTED.totals),
    pairs: judge(source, pairs, WANTED.pairs),
    letters: judgeLetters(source, letters),
  };
  for (const id of findings.letters.astray.slice(0, 10)) {
    note(plan, `dead letters: ${JSON.stringify(letters.filter((letter) => letter.id === id))}`);
  }
  return { records: source.written.size, findings };
}

async function clear({ admin, postgres, search, volume, names }: Scene): Promise<void> {
  const topics = (await admin.listTopics()).filter((topic) => topic.startsWith(names.name));
  await Promise.all(topics.map((topic) => admin.deleteTopic(topic)));
  await postgres.psql(`drop schema ${names.schema} cascade`);
  await search.request('DELETE', `/${names.name}`);
  for (const folder of [names.name, '.streamroute'])
    rmSync(join(volume.outside, folder), { recursive: true, force: true });
}

function note({ log }: Plan, text: string): void {
  appendFileSync(log, `chaos ${new Date().toISOString()} ${text}\n`);
}
