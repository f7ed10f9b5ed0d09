import { readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, withLock } from './cache.ts';
import { quickJvm } from './java.ts';
import { freePort } from './ports.ts';
import { leash, requireProgram, run, step } from './shell.ts';
import { waitFor } from './wait.ts';

const ARTIFACT = 'io.apicurio:apicurio-registry-app:2.6.13.Final:tar.gz:all';
const RUN = '"$@" </dev/null & cat >/dev/null; kill -9 $!';

export interface Registry {
  /** Of its Confluent API, with no TLS and no authentication. */
  url: string;
  /** Gives the schema's id. */
  register(subject: string, schemaType: 'AVRO' | 'PROTOBUF' | 'JSON', schema: string): Promise<number>;
  stop(): Promise<void>;
}

/** Starts Apicurio Registry on a free loopback port, with its schemas in memory. */
export async function startRegistry(): Promise<Registry> {
  const folder = await cached('apicurio', ARTIFACT, async (draft) => {
    requireProgram('mvn', 'Install Maven.');
    const copy = ['-B', '-q', 'dependency:copy', `-Dartifact=${ARTIFACT}`, `-DoutputDirectory=${draft}`];
    await withLock('maven', () => run('mvn', copy, { cwd: draft }));
    const archive = join(
      draft,
      readdirSync(draft).find((name) => name.endsWith('.tar.gz'))!,
    );
    await run('tar', ['xzf', archive], { cwd: draft });
    await rm(archive);
  });
  const jar = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('runner.jar'))!,
  );
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/apis/ccompat/v7`;
  const flags = [...quickJvm, '-Xmx256m', '-Dquarkus.http.host=127.0.0.1', `-Dquarkus.http.port=${port}`];
  const server = leash(['-c', RUN, 'registry', 'java', ...flags, '-jar', jar]);
  const isUp = async () => (await fetch(`${url}/subjects`)).ok;
  await step('Starting the schema registry', () => waitFor('the registry to answer', isUp, { timeout: 170_000 }));
  return {
    url,
    async register(subject, schemaType, schema) {
      const response = await fetch(`${url}/subjects/${subject}/versions`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ schemaType, schema }),
      });
      if (!response.ok) throw new Error(`The registry refused ${subject}: ${await response.text()}`);
      return ((await response.json()) as { id: number }).id;
    },
    stop: () => server.release(),
  };
}
