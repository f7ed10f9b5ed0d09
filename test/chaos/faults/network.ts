import { setTimeout as sleep } from 'node:timers/promises';
import { ApiKey, type RequestHook, type Verdict } from '../../bed/proxy.ts';
import { between, oneOf, type Random } from '../../bed/random.ts';
import { waitFor } from '../../bed/wait.ts';
import type { Family, Scene } from './fault.ts';

const { Produce, Fetch, Heartbeat, AddPartitionsToTxn, AddOffsetsToTxn, TxnOffsetCommit, EndTxn } = ApiKey;
const WRITES = [Produce, AddPartitionsToTxn, AddOffsetsToTxn, TxnOffsetCommit, EndTxn];

/** Strikes the next few requests of one kind. */
async function strike({ network }: Scene, random: Random, kinds: number[], blow: () => Verdict | Promise<void>) {
  const kind = oneOf(random, kinds);
  const wanted = between(random, 1, 3);
  let struck = 0;
  const hook: RequestHook = ({ apiKey }) => (apiKey === kind && struck++ < wanted ? blow() : undefined);
  await network.during(hook, () => waitFor('requests', () => struck >= wanted, { timeout: 20_000 }).catch(() => {}));
  return struck === 0 ? 'missed' : undefined;
}

export const networkFaults: Family = {
  'cut-request': (scene, random) => strike(scene, random, [...WRITES, Produce, Fetch], () => 'cut-request'),
  'cut-reply': (scene, random) => strike(scene, random, [...WRITES, Fetch, Fetch], () => 'cut-reply'),
  'lose-commit-reply': (scene, random) => strike(scene, random, [EndTxn, EndTxn, TxnOffsetCommit], () => 'drop-reply'),
  silence: (scene, random) => strike(scene, random, [...WRITES, Fetch, Heartbeat], () => 'silence'),

  /** The request reaches the broker long after its worker has given up on it, and gone on. */
  'late-request': (scene, random) => strike(scene, random, WRITES, () => sleep(between(random, 8000, 14_000))),

  async delay({ network }, random) {
    const most = between(random, 50, 400);
    const duration = between(random, 2000, 5000);
    await network.during(
      () => sleep(most * Math.random()),
      () => sleep(duration),
    );
  },

  'cut-all': async ({ network }) => network.cutConnections(),
};
