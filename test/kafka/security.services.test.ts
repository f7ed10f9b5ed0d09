import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cluster as clusterSchema } from '../../src/api/cluster.ts';
import { AccessError } from '../../src/kafka/errors.ts';
import { openCluster } from '../../src/sinks/kafka/open-cluster.ts';
import { environmentOf } from '../../src/worker/environment.ts';
import { issue, newAuthority } from '../bed/certificates.ts';
import { documentedAcls, strimzi } from '../bed/manual.ts';
import { freePort } from '../bed/ports.ts';
import { ApiKey, startProxy } from '../bed/proxy.ts';
import { waitFor } from '../bed/wait.ts';
import { json, values, type WorkerProcess } from '../worker/harness.ts';
import { range, readIds, startTraffic } from '../worker/traffic.ts';
import { expectNoLeak, Scene, useSecureKafka, type Way, WAYS } from './secure-scene.ts';

const broker = useSecureKafka();
const NO_TLS = { enabled: false };

const stalledBy = (worker: WorkerProcess, words: string) =>
  worker.until(`a stall for "${words}"`, ({ phase, message }) => phase === 'Stalled' && message!.includes(words));

function connect(scene: Scene, changes: object = {}) {
  const spec = clusterSchema.parse({ ...scene.cluster, ...changes });
  const cluster = openCluster(spec, environmentOf({ secrets: scene.route.folder }));
  onTestFinished(() => cluster.close());
  return cluster;
}

test('each way in routes every record once, with only the ACLs in the manual', async () => {
  const expectRouted = async (way: Way) => {
    const scene = await Scene.of(broker(), way);
    await scene.send(0, 2000);
    await scene.route.drain(...scene.flags);
    await scene.expectDelivered(2000);
  };
  await expect(Promise.all(WAYS.map(expectRouted))).resolves.toHaveLength(WAYS.length);
});

describe('a refusal names the field and the remedy', () => {
  type Spoil = (scene: Scene) => object | void | Promise<object | void>;
  const sasl = (scene: Scene, changes: object) => ({ sasl: { ...scene.cluster.sasl, ...changes } });
  const wrong =
    (key: string): Spoil =>
    (scene) =>
      scene.put('router', { [key]: 'wrong s3cret' });
  const stranger = async () => issue(await newAuthority('clients-ca'), 'stranger');

  test.each<[string, Way, Spoil, RegExp]>([
    [
      'a missing key',
      'PLAIN',
      (scene) => rmSync(join(scene.route.folder, 'router/password')),
      /^spec.kafka.sasl.password is in the Secret router, which is missing or has no key password/,
    ],
    ['no authority', 'TLS', () => ({ tls: {} }), /is not trusted .* spec.kafka.tls.ca$/],
    ["the clients' authority", 'TLS', () => ({ tls: { ca: { value: broker().clientsCa.cert } } }), /is not trusted/],
    ['a ca that is not PEM', 'TLS', () => ({ tls: { ca: { value: 's3cret' } } }), /tls.ca holds no PEM certificate/],
    [
      'another host name',
      'TLS',
      () => ({ brokers: [broker().tls.replace('127.0.0.1', 'localhost')] }),
      /is for another host/,
    ],
    ['plaintext on a TLS port', 'TLS', () => ({ tls: undefined }), /expects TLS; turn on spec.kafka.tls$/],
    ['TLS on a plaintext port', 'TLS', () => ({ brokers: [broker().plain] }), /does not use TLS .* spec.kafka.tls$/],
    ['no client certificate', 'TLS', () => ({ brokers: [broker().mutual] }), /wants a client certificate; .*tls.cert/],
    [
      "a stranger's certificate",
      'mutual TLS',
      async (scene) => scene.put('router', strimzi.tlsUser(await stranger(), broker().clientsCa)),
      /refused the client certificate; .*tls.cert$/,
    ],
    [
      "another certificate's key",
      'mutual TLS',
      async (scene) => scene.put('router', { 'user.key': (await stranger()).key }),
      /tls.key is not the key of/,
    ],
    ['a key that is not PEM', 'mutual TLS', wrong('user.key'), /tls.key is not a PEM key/],
    [
      'no login',
      'TLS',
      () => ({ brokers: [broker().login] }),
      /wants a login; give spec.kafka.sasl, with OAUTHBEARER or PLAIN/,
    ],
    ['a login where none is taken', 'PLAIN', () => ({ brokers: [broker().tls] }), /takes no login .* spec.kafka.sasl/],
    [
      'a mechanism that is off',
      'PLAIN',
      () => ({ brokers: [broker().brief], tls: NO_TLS }),
      /PLAIN enabled; set spec.kafka.sasl.mechanism to OAUTHBEARER or SCRAM-SHA-512$/,
    ],
    ['a wrong PLAIN password', 'PLAIN', wrong('password'), /refused the PLAIN login; .*sasl.username and password$/],
    ['a wrong SCRAM password', 'SCRAM-SHA-256', wrong('password'), /refused the SCRAM-SHA-256 login/],
    [
      'a wrong client secret',
      'OAUTHBEARER',
      wrong('client-secret'),
      /\(invalid_client\); .*clientId and clientSecret$/,
    ],
    ['a wrong scope', 'OAUTHBEARER', (scene) => sasl(scene, { scope: 'all' }), /\(invalid_scope\); .*sasl.scope$/],
    [
      'a wrong token URL',
      'OAUTHBEARER',
      (scene) => sasl(scene, { tokenUrl: `${broker().oauth.tokenUrl}s` }),
      /answered 404 .*sasl.tokenUrl$/,
    ],
    [
      'an untrusted token endpoint',
      'OAUTHBEARER',
      () => ({ brokers: [broker().brief], tls: NO_TLS }),
      /token endpoint .* is not trusted/,
    ],
    ['a forged token', 'OAUTHBEARER', (scene) => void (scene.oauth.forged = true), /refused the OAUTHBEARER login/],
  ])('%s', async (_, way, spoil, message) => {
    const scene = await Scene.of(broker(), way);
    const failure = await connect(scene, (await spoil(scene)) ?? {})
      .describe([])
      .catch((error: Error) => error);
    expect((failure as Error).message).toMatch(message);
    expect((failure as Error).message).not.toContain('s3cret');
    expect(failure).toBeInstanceOf(AccessError);
  });

  test('but an outage may pass: of the token endpoint, or of a broker behind a proxy', async () => {
    const scene = await Scene.of(broker(), 'OAUTHBEARER');
    const nowhere = `127.0.0.1:${await freePort()}`;
    const proxy = await startProxy(nowhere);
    onTestFinished(() => proxy.stop());
    scene.oauth.failWith = 503;
    for (const [changes, words] of [
      [{}, /answered 503; check its health, and spec.kafka.sasl.tokenUrl$/],
      [sasl(scene, { tokenUrl: `https://${nowhere}/token` }), /cannot reach the token endpoint .*ECONNREFUSED/],
      [{ brokers: [proxy.address] }, /closed the connection/],
    ] as const) {
      const failure = { retriable: true, message: expect.stringMatching(words) };
      await expect(connect(scene, changes).describe([])).rejects.toMatchObject(failure);
    }
  });

  test('and the broker is not asked again at once', async () => {
    const scene = await Scene.of(broker(), 'SCRAM-SHA-512');
    scene.put('router', { password: 'wrong' });
    let logins = 0;
    const proxy = await startProxy(broker().brief);
    proxy.onRequest = ({ apiKey }) => void (logins += Number(apiKey === ApiKey.SaslHandshake));
    onTestFinished(() => proxy.stop());
    const cluster = connect(scene, { brokers: [proxy.address], tls: NO_TLS });
    for (const _ of range(0, 20)) await expect(cluster.describe([])).rejects.toThrow('refused');
    expect(logins).toBe(1);
  });
});

test('a worker is stalled, and a sink on another cluster held, until their Secrets are right', async () => {
  const [home, away] = await Promise.all([Scene.of(broker(), 'SCRAM-SHA-512'), Scene.of(broker(), 'SCRAM-SHA-256')]);
  const toAway = { name: 'away', kafka: { topic: '@-away', cluster: away.cluster } };
  away.route.edit({ sinks: [toAway, { name: 'near', kafka: { topic: '@-near' } }] });
  const retired = await newAuthority('cluster-ca');
  home.put('events-cluster-ca-cert', strimzi.clusterCa(retired));
  for (const scene of [home, away]) scene.put('router', { password: 'wrong s3cret' });
  await Promise.all([home.send(0, 200), away.send(0, 200)]);
  const [stalled, holding] = [home.start(), away.start()];

  await stalledBy(stalled, 'spec.kafka.tls.ca');
  home.put('events-cluster-ca-cert', strimzi.clusterCa(retired, broker().clusterCa));
  const { sinks } = await holding.until(
    'the hold',
    (now) => now.sinks[0]!.state === 'Held' && now.sinks[1]!.delivered === 200,
  );
  expect(sinks[0]!.message).toMatch(/refused the SCRAM-SHA-256 login; check kafka.cluster.sasl.username and password/);
  await away.renew('second');
  await stalledBy(stalled, 'refused the SCRAM-SHA-512 login');
  await Promise.all([expectNoLeak(stalled), expectNoLeak(holding)]);
  await home.renew('second');

  await home.expectDelivered(200);
  const arrived = async () => (await readIds(broker().client, away.route.topic('away'))).toSorted((a, b) => a - b);
  await expect.poll(arrived).toEqual(range(0, 200));
  expect((await stalled.status()).phase).toBe('Running');
});

describe('under traffic', () => {
  /** Runs a worker, with records arriving throughout `during`, and expects each of them once. */
  async function expectNoLoss(scene: Scene, during: (worker: WorkerProcess) => Promise<void>) {
    const worker = scene.start();
    const traffic = startTraffic(broker().client, scene.route.input, 20);
    await worker.until('the first records', ({ records }) => records > 0);
    await during(worker);
    await scene.expectDelivered(await traffic.stop());
    await expectNoLeak(worker);
    return worker;
  }

  /** Moves the route to the listener whose logins are brief, and counts those that follow a connection's first. */
  async function watchRenewals(scene: Scene) {
    const seen = { renewals: 0 };
    const proxy = await startProxy(broker().brief);
    proxy.onRequest = ({ apiKey }) =>
      void (seen.renewals += Number(apiKey === ApiKey.SaslHandshake) - Number(apiKey === ApiKey.ApiVersions));
    onTestFinished(() => proxy.stop());
    const { sasl } = scene.cluster;
    const endpoint = sasl.tokenUrl && { tokenUrl: broker().oauth.plainTokenUrl };
    scene.edit({ brokers: [proxy.address], tls: NO_TLS, sasl: { ...sasl, ...endpoint } });
    return seen;
  }

  test('logins are renewed on the same connections, and tokens before they run out', async () => {
    const expectRenewed = async (way: Way) => {
      const scene = await Scene.of(broker(), way);
      scene.oauth.lifetimeS = 8;
      const seen = await watchRenewals(scene);
      const worker = await expectNoLoss(scene, async () => {
        await waitFor('each busy connection to log in twice more', () => seen.renewals >= 10, { timeout: 30_000 });
      });
      expect(worker.stderr).not.toContain('closed the connection');
      return scene.oauth.tokens?.length;
    };
    const [tokens] = await Promise.all([expectRenewed('OAUTHBEARER'), expectRenewed('SCRAM-SHA-512')]);
    expect(tokens).toBeGreaterThan(1);
  });

  test('a password, a client secret and a certificate are rotated', async () => {
    const [scram, oauth, mutual] = await Promise.all(
      (['SCRAM-SHA-512', 'OAUTHBEARER', 'mutual TLS'] as const).map((way) => Scene.of(broker(), way)),
    );
    await watchRenewals(scram!);
    const changeOnTheBrokerFirst = async (worker: WorkerProcess) => {
      await broker().client.setPassword(scram!.user, 'SCRAM-SHA-512', 'unknown');
      await stalledBy(worker, 'refused');
      await scram!.renew('second');
    };
    const changeTheClientSecret = async () => {
      await oauth!.renew('second');
      const before = oauth!.oauth.tokens!.length;
      await waitFor('a token for the new secret', () => oauth!.oauth.tokens!.length > before);
    };
    const changeToAnotherUser = async () => {
      const before = mutual!.principal;
      mutual!.user += '-next';
      await broker().client.grant(mutual!.principal, mutual!.acls('run'));
      await mutual!.renew('second');
      await broker().client.revokeAll(before);
    };
    const workers = await Promise.all([
      expectNoLoss(scram!, changeOnTheBrokerFirst),
      expectNoLoss(oauth!, changeTheClientSecret),
      expectNoLoss(mutual!, changeToAnotherUser),
    ]);
    await Promise.all(workers.map((worker) => worker.running()));
  });
});

describe('the ACLs in the manual', () => {
  const rows = documentedAcls('run', { GROUP: 'GROUP', SOURCE: 'SOURCE', SINK: 'SINK' });

  test.each([...rows.entries()].filter(([, { operation }]) => operation !== 'DescribeConfigs'))(
    'a worker names the one that it lacks: %i, %j',
    async (missing) => {
      const scene = await Scene.of(broker(), 'SCRAM-SHA-512', (_, at) => at !== missing);
      const { resource, name, operation } = scene.acls('run')[missing]!;
      await scene.send(0, 200);
      const worker = await scene.startHere();
      const kind = resource.replace('Id', ' id');
      const words = new RegExp(`${name}[^"]*grant the Kafka user [^"]*${operation}[^"]* ${kind}`, 'i');
      await expect.poll(() => JSON.stringify(worker.status())).toMatch(words);
    },
  );

  test("without DescribeConfigs, a record past the topic's limit holds its sink, which says so", async () => {
    const scene = await Scene.of(broker(), 'SCRAM-SHA-512', ({ operation }) => operation !== 'DescribeConfigs');
    await broker().client.createTopic(scene.route.topic('major'), { config: { 'max.message.bytes': 64 } });
    await scene.send(1, 2);
    const worker = await scene.startHere();
    await expect.poll(() => worker.status().sinks[0]!.message).toContain('DescribeConfigs');
  });

  test('run a stateful rule, and let a worker remove the topics of state that is discarded', async () => {
    const { client } = broker();
    const scene = await Scene.of(broker(), 'SCRAM-SHA-512');
    const { route } = scene;
    const count = async (by: string) => {
      const rules = [{ name: 'count', aggregate: { by, fields: { n: 'count()' } } }];
      const sinks = [{ name: 'out', from: ['count'], kafka: { topic: '@-out' } }];
      route.edit({ kafka: scene.cluster, rules, sinks, discard: ['count'] });
      await client.produce(route.input, json({ a: 1, b: 1 }));
      await route.drain(...scene.flags);
    };
    const ofRule = async () => (await client.listTopics()).filter((topic) => topic.startsWith(`${route.group}.count.`));
    const forRule = scene.acls('run with state').map((acl) => ({ ...acl, name: acl.name.replace('RULE', 'count') }));
    await client.grant(scene.user, forRule);
    await count('value.a');
    const first = await ofRule();
    await count('value.b');
    expect(values(await client.read(route.topic('out')))).toEqual(['{"n":1}', '{"n":1}']);
    await expect
      .poll(async () => (await ofRule()).map((topic) => first.includes(topic)))
      .toEqual([false, false, false]);
  });

  test('let dead-letters, redrive and clean-up do their work, but only with their own rows', async () => {
    const { client } = broker();
    const scene = await Scene.of(broker(), 'SCRAM-SHA-512');
    const { route } = scene;
    const expectCommand = async (name: string, code: number, words: string) =>
      expect(await scene.command(name)).toEqual({ code, output: expect.stringContaining(words) });
    await scene.send(0, 200);
    await route.drain(...scene.flags);
    await expectCommand('dead-letters', 0, 'Found 3 dead letters');

    await expectCommand('redrive', 1, 'Write on the transactional id');
    await client.grant(scene.user, scene.acls('redrive'));
    await expectCommand('redrive', 0, 'Fed 3 dead letters');
    await route.drain(...scene.flags);
    await expect.poll(() => client.read(route.deadLetters)).toHaveLength(6);

    await expectCommand('clean-up', 1, 'grant the Kafka user Delete');
    await client.grant(scene.user, scene.acls('clean-up'));
    await expectCommand('clean-up', 0, '');
    const own = async () => (await client.listTopics()).filter((topic) => topic.startsWith(route.group));
    await expect.poll(own).toEqual([route.deadLetters]);
    expect(await client.groupOffsets(route.group)).toEqual([]);
  });
});
