import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { Client } from '../../src/kubernetes/client.ts';
import { loadKubeConfig } from '../../src/kubernetes/config.ts';
import { campaign, type Term } from '../../src/kubernetes/election.ts';
import { Lease } from '../../src/kubernetes/lease.ts';
import { CONFIG_MAPS, microTime } from '../../src/kubernetes/resource.ts';
import { kubectl } from '../bed/cluster.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import { apply, createNamespace, deleteNamespace, getJson } from '../operator/cluster-helpers.ts';
import { startFaultProxy } from './fault-proxy.ts';

const namespace = uniqueName('election');
const BRIEF = { leaseMs: 2000, termMs: 1500, retryMs: 100 };
/** Longer than any wait of a test, so only a release can hand such a Lease on. */
const ENDLESS = { leaseMs: 3_600_000, termMs: 3_000_000, retryMs: 100 };
beforeAll(() => createNamespace(namespace));
afterAll(() => deleteNamespace(namespace));

const realConfig = () => loadKubeConfig(inject('cluster').kubeconfig);

/** Candidates for one Lease, each behind a proxy of its own. `log` has the start and end of every term, in order. */
function election(timing = BRIEF) {
  const name = uniqueName('lease');
  const log: string[] = [];
  async function stand(identity: string) {
    const proxy = await startFaultProxy(realConfig());
    const client = new Client(proxy.config, { fieldManager: 'test', timeoutMs: 5000 });
    const stopping = new AbortController();
    const seen = { term: undefined as Term | undefined, leader: '' };
    const candidate = {
      async lead(term: Term) {
        seen.term = term;
        log.push(`+${identity}`);
        await once(term.ended, 'abort');
        log.push(`-${identity}`);
      },
      follow: (leader: string) => void (seen.leader = leader),
      failed: () => {},
    };
    const running = campaign(new Lease(client, { namespace, name }, identity), candidate, stopping.signal, timing);
    const stop = () => {
      stopping.abort();
      return running;
    };
    onTestFinished(async () => {
      proxy.stop();
      await stop();
      client.close();
    });
    return { identity, proxy, seen, stop };
  }
  return { name, log, stand };
}

test('one of several leads, and on stopping hands over without a wait', async () => {
  const { name, log, stand } = election(ENDLESS);
  const all = await Promise.all(['a', 'b', 'c'].map(stand));
  await waitFor('two followers', () => all.filter(({ seen }) => seen.leader).length === 2);
  const first = await waitFor('a leader', () => all.find(({ seen }) => seen.term));
  await first.stop();
  const second = await waitFor('a successor', () => all.find(({ seen }) => seen.term?.isCurrent()));
  await waitFor('its follower', () => all.some(({ seen }) => seen.leader === second.identity));
  expect(log).toEqual([`+${first.identity}`, `-${first.identity}`, `+${second.identity}`]);
  const { spec } = await getJson(namespace, `lease/${name}`);
  expect(spec).toMatchObject({ holderIdentity: second.identity, leaseTransitions: 1 });
});

test.each(['hang', 500] as const)('a leader whose requests meet %s stops before another starts', async (fault) => {
  const { log, stand } = election();
  const a = await stand('a');
  await waitFor('a to lead', () => a.seen.term);
  const b = await stand('b');
  a.proxy.fault = () => fault;
  await waitFor('b to lead', () => b.seen.term);
  expect(log.slice(log.indexOf('+b') - 1).slice(0, 2)).toEqual(['-a', '+b']);

  a.proxy.fault = () => undefined;
  a.proxy.cutConnections();
  await waitFor('a to follow', () => a.seen.leader === 'b');
});

test('a lone leader leads again after an outage, with no wait for its own Lease', async () => {
  const { log, stand } = election({ ...ENDLESS, termMs: BRIEF.termMs });
  const a = await stand('a');
  await waitFor('a to lead', () => a.seen.term);
  a.proxy.fault = () => 'reset';
  await waitFor('the term to end', () => log.at(-1) === '-a');
  a.proxy.fault = () => undefined;
  await expect.poll(() => log.slice(-2), { timeout: 60_000 }).toEqual(['-a', '+a']);
});

test('a leader that was frozen past its term writes nothing, though no timer has told it yet', async () => {
  const a = await election().stand('a');
  const term = await waitFor('a to lead', () => a.seen.term);
  const client = new Client(realConfig(), { fieldManager: 'test', mayWrite: () => term.isCurrent() });
  onTestFinished(() => client.close());
  const write = (name: string) =>
    client.apply(CONFIG_MAPS, { apiVersion: 'v1', kind: 'ConfigMap', metadata: { namespace, name } });
  await write('in-time');

  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BRIEF.termMs);
  await expect(write('too-late')).rejects.toThrow('no longer the leader');
  await expect(getJson(namespace, 'configmap/too-late')).rejects.toThrow('NotFound');
});

test("the holder's clock does not count: a Lease dated long ago is respected, and one dated ahead runs out", async () => {
  const dated = async (year: number, leaseDurationSeconds: number) => {
    const { name, log, stand } = election();
    const spec = { holderIdentity: 'other', leaseDurationSeconds, renewTime: microTime(new Date(`${year}-01-01`)) };
    await apply({ apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', metadata: { namespace, name }, spec });
    return { name, log, candidate: await stand('a') };
  };
  const [behind, ahead] = [await dated(2001, 3600), await dated(2999, 1)];
  await waitFor('the Lease dated ahead to be taken', () => ahead.log.length > 0);
  await waitFor('the other to be read', () => behind.candidate.seen.leader === 'other');

  await kubectl(['delete', '-n', namespace, `lease/${behind.name}`]);
  await sleep(5 * BRIEF.retryMs);
  expect(behind.log, 'nor does deleting it unseat a holder that may still act').toEqual([]);
});
