import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkerStatus } from '../../src/api/worker-status.ts';
import { idOf } from '../../test/bed/four-sinks.ts';
import { type KafkaProxy, startProxy } from '../../test/bed/proxy.ts';
import { say } from '../../test/bed/shell.ts';
import { whole } from '../report.ts';
import { checkOnce, drain, every, idsFrom, numbered, type Rig } from '../rig.ts';
import { holdingsOf, type Watched, withWorker } from '../worker.ts';
import { leaks, periodReport, type Reading, readingLine } from './growth.ts';

const RECORDS_PER_TICK = 100;
const TICK_MS = 100;
const PARTITIONS = 6;
/** A few seconds of traffic. */
const CAUGHT_UP = 3000;

/** These lack the field that the rule goes by, so it makes dead letters of them. */
const isFaulty = (id: number): boolean => id % 100 === 99;

const isSettled = ({ phase, partitions, sinks, rules = [] }: WorkerStatus): boolean =>
  phase === 'Running' &&
  partitions >= PARTITIONS &&
  [...sinks, ...rules].every(({ state, lag }) => state === 'Flowing' && lag < CAUGHT_UP);

/** One worker lives through rounds of faults under steady traffic. Gives the figures that grew. */
export async function soak(rig: Rig, rounds: number, roundMs: number): Promise<string[]> {
  const { kafka, four } = rig;
  const proxy = await startProxy(rig.bootstrap);
  for (const topic of ['in', 'out', 'fresh']) await kafka.createTopic(topic, { partitions: PARTITIONS });
  const args = rig.route('soak', 'in', {
    kafka: { brokers: [proxy.address] },
    sources: [{ name: 'in', topics: ['in'], lateness: '1s' }],
    rules: [{ name: 'fresh', dedupe: { by: 'value.code', within: '15s' } }],
    sinks: [
      ...four.sinks.map((sink) => ({ ...sink, from: ['in'] })),
      { name: 'results', from: ['fresh'], kafka: { topic: 'fresh' } },
    ],
    deadLetter: { topic: 'letters' },
  });

  let sent = 0;
  async function send(): Promise<void> {
    const records = idsFrom(sent, RECORDS_PER_TICK).map((id) => numbered(id, isFaulty(id) ? {} : { code: id }));
    await kafka.produce('in', records);
    sent += records.length;
  }

  const readings: Reading[] = [];
  await withWorker(args, async (worker) => {
    await worker.until('start', ({ phase }) => phase === 'Running');
    const start = Date.now();
    let flowing = true;
    const traffic = every(TICK_MS, () => flowing, send);
    try {
      for (let round = 1; round <= rounds; round++) {
        await disturb(worker, args, proxy, rig);
        await sleep(Math.max(start + round * roundMs - Date.now(), 0));
        readings.push(await read(worker));
        say(`Round ${round} of ${rounds}. ${readingLine(readings.at(-1)!)}`);
      }
    } finally {
      flowing = false;
      await traffic;
    }
  });
  console.log(periodReport(readings));

  await drain(args);
  await proxy.stop();
  const all = idsFrom(0, sent);
  const [faulty, sound] = [all.filter(isFaulty), all.filter((id) => !isFaulty(id))];
  const idsIn = async (topic: string) => (await kafka.read(topic)).map(({ value }) => idOf(value));
  checkOnce(await four.read(), all);
  checkOnce({ "the rule's topic": await idsIn('fresh') }, sound);
  checkOnce({ 'the dead-letter topic': await idsIn('letters') }, faulty);
  console.log(`
After ${rounds} rounds of faults, each destination holds each of ${whole(sent)} records once.
The rule gave ${whole(sound.length)} results and ${whole(faulty.length)} dead letters, each once.`);
  return leaks(readings);
}

/** Two rebalances, the loss of every Kafka connection, and a crash of PostgreSQL. Each is seen to take effect. */
async function disturb(worker: Watched, args: string[], proxy: KafkaProxy, { four }: Rig): Promise<void> {
  const takeShare = (visitor: Watched) =>
    visitor.until('take a share', ({ records, rules }) => records > 0 && rules?.[0]?.state === 'Flowing');
  await withWorker(args, takeShare, 'visitor');
  const { status } = await worker.until('take its partitions back', isSettled);

  proxy.cutConnections();
  const isPastCut = ({ records }: WorkerStatus) => records > status.records + CAUGHT_UP;
  await worker.until('connect again', (now) => isPastCut(now) && isSettled(now));

  await four.postgres.shutDown('immediate');
  await worker.until('hold the sink', ({ sinks }) => sinks[0]!.state === 'Held' && sinks[0]!.lag > CAUGHT_UP);
  await four.postgres.start();
}

async function read(worker: Watched): Promise<Reading> {
  const { status, seconds } = await worker.until('catch up', isSettled);
  // The kernel's figures come first, as the collection that finds the live memory lowers them.
  const holdings = holdingsOf(worker.pid);
  const { liveMiB } = await worker.memory();
  return { seconds, ...holdings, liveMiB, entries: status.rules![0]!.entries };
}
