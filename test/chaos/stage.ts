import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectClient, type KafkaClient } from '../bed/client.ts';
import { type Kafka, startKafka } from '../bed/kafka.ts';
import { type Postgres, startPostgres } from '../bed/postgres.ts';
import { type Search, startSearch } from '../bed/search.ts';
import { Network } from './network.ts';
import { mountVolume, type Volume } from './volume.ts';

export const BROKERS = [1, 2, 3];

/** The servers, which one run after another may use. */
export interface Stage {
  kafka: Kafka;
  network: Network;
  /** Both go straight to the brokers. Traffic has its own, as it can block for as long as a fault lasts. */
  admin: KafkaClient;
  upstream: KafkaClient;
  postgres: Postgres;
  search: Search;
  volume: Volume;
  /** Holds the Secret and the claim. */
  folder: string;
  stop(): Promise<void>;
}

export async function setStage(): Promise<Stage> {
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-chaos-'));
  const network = await Network.plan(BROKERS.length);
  const [kafka, postgres, search, volume] = await Promise.all([
    startKafka({ brokers: BROKERS.length, advertise: network.ports }),
    startPostgres(),
    startSearch('elasticsearch'),
    mountVolume(join(folder, 'volume')),
  ]);
  await network.connect(kafka.addresses);
  const [admin, upstream] = await Promise.all([connectClient(kafka.bootstrap), connectClient(kafka.bootstrap)]);
  mkdirSync(join(folder, 'database'));
  writeFileSync(join(folder, 'database/uri'), postgres.uri);
  async function stop() {
    volume.stop();
    await Promise.all([admin.close(), upstream.close(), network.stop(), kafka.stop(), postgres.stop(), search.stop()]);
    rmSync(folder, { recursive: true, force: true });
  }
  return { kafka, network, admin, upstream, postgres, search, volume, folder, stop };
}
