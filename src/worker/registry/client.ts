/** The two requests of Confluent's schema registry API that a reader needs. */

import { Agent } from 'undici';
import * as z from 'zod';
import type { RegistrySpec } from '../../api/registry.ts';
import { excerpt } from '../../expression/index.ts';
import { SchemaError } from '../../formats/registry/schema.ts';
import { jsonIn } from '../../formats/plain-json.ts';
import type { Environment } from '../../sinks/contract.ts';

const TIMEOUT_MS = 10_000;
const MOST_BYTES = 8 * 1024 * 1024;
const MOST_REFERENCES = 200;
/** No such subject, version or schema. Any other 404 comes of a wrong address, and must not make dead letters. */
const ABSENT = new Set([40_401, 40_402, 40_403]);

const entry = z.object({
  schema: z.string(),
  schemaType: z.string().default('AVRO'),
  references: z.array(z.object({ subject: z.string(), version: z.int() })).nullish(),
});
const refusal = z.object({ error_code: z.int() });

export interface Registered {
  readonly type: string;
  /** The schema comes last, and each comes after those that it refers to. */
  readonly texts: readonly string[];
}

export class RegistryClient {
  readonly #spec: RegistrySpec;
  readonly #environment: Environment;
  readonly #url: URL;
  #agent: { readonly ca: string | undefined; readonly agent: Agent } | undefined;

  constructor(spec: RegistrySpec, environment: Environment) {
    this.#spec = spec;
    this.#environment = environment;
    this.#url = new URL(spec.url);
  }

  /** Undefined for an unknown id. Throws SchemaError where the schema is at fault, and any other error for the registry. */
  async lookUp(id: number): Promise<Registered | undefined> {
    const first = await this.#get(`/schemas/ids/${id}`);
    if (first === undefined) return undefined;
    const texts: string[] = [];
    const asked = new Set<string>();
    let size = 0;
    const add = async ({ schema, references }: z.output<typeof entry>): Promise<void> => {
      size += schema.length;
      if (size > MOST_BYTES) throw tooLarge();
      // A JSON Schema is not used, so neither are its references.
      for (const { subject, version } of first.schemaType === 'JSON' ? [] : (references ?? [])) {
        const path = `/subjects/${encodeURIComponent(subject.replace(/\p{Cs}/gu, ''))}/versions/${version}?deleted=true`;
        if (asked.has(path)) continue;
        if (asked.add(path).size > MOST_REFERENCES) throw new SchemaError(`it has over ${MOST_REFERENCES} references`);
        const referred = await this.#get(path);
        if (!referred)
          throw new SchemaError(`it refers to version ${version} of ${excerpt(subject)}, which the registry lacks`);
        await add(referred);
      }
      texts.push(schema);
    };
    await add(first);
    return { type: first.schemaType, texts };
  }

  async #get(path: string): Promise<z.output<typeof entry> | undefined> {
    const { status, body } = await this.#request(path);
    const found = status === 200 ? entry.safeParse(body).data : undefined;
    if (found) return found;
    if (status === 404 && ABSENT.has(refusal.safeParse(body).data?.error_code ?? 0)) return undefined;
    const registry = `the schema registry at ${this.#spec.url}`;
    if (status === 401 || status === 403) {
      throw new Error(
        `${registry} refuses access (${status}); check schemaRegistry.username and password, and their rights`,
      );
    }
    const remedy =
      status >= 500 || status === 408 || status === 429 ? 'its health' : 'schemaRegistry.url, and its path';
    throw new Error(`${registry} answered ${status} without a schema; check ${remedy}`);
  }

  /** Follows no redirect, which could lead the password elsewhere. */
  async #request(path: string): Promise<{ status: number; body: unknown }> {
    const agent = await this.#connect();
    const headers = { accept: 'application/vnd.schemaregistry.v1+json, application/json', ...(await this.#login()) };
    const { origin, pathname } = this.#url;
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await agent.request({
        origin,
        path: pathname.replace(/\/+$/, '') + path,
        method: 'GET',
        headers,
        signal,
      });
      return { status: response.statusCode, body: jsonIn(await response.body.text()) };
    } catch (error) {
      throw this.#explain(error as NodeJS.ErrnoException);
    }
  }

  #explain({ code, name }: NodeJS.ErrnoException): Error {
    if (code === 'UND_ERR_RES_EXCEEDED_MAX_SIZE') return tooLarge();
    const registry = `the schema registry at ${this.#spec.url}`;
    if (/CERT|SIGNATURE/.test(String(code))) {
      return new Error(`${registry} is not trusted (${code}); check schemaRegistry.ca, and the host name in its url`);
    }
    const cause = name === 'TimeoutError' ? `no answer in ${TIMEOUT_MS / 1000} s` : (code ?? name);
    return new Error(`cannot reach ${registry} (${cause}); check that it runs, and schemaRegistry.url`);
  }

  /** Secrets are read for each request, so a rotated one is used at once. */
  async #login(): Promise<Record<string, string>> {
    const { username, password } = this.#spec;
    if (!username || !password) return {};
    const user = await this.#environment.read(username, 'schemaRegistry.username');
    const secret = await this.#environment.read(password, 'schemaRegistry.password');
    return { authorization: `Basic ${Buffer.from(`${user}:${secret}`).toString('base64')}` };
  }

  async #connect(): Promise<Agent> {
    const ca = this.#spec.ca && (await this.#environment.read(this.#spec.ca, 'schemaRegistry.ca'));
    if (this.#agent === undefined || this.#agent.ca !== ca) {
      void this.#agent?.agent.close().catch(() => {});
      this.#agent = {
        ca,
        agent: new Agent({ connect: { timeout: TIMEOUT_MS, ...(ca && { ca }) }, maxResponseSize: MOST_BYTES }),
      };
    }
    return this.#agent.agent;
  }
}

function tooLarge(): SchemaError {
  return new SchemaError(`with its references it is over ${MOST_BYTES / 2 ** 20} MiB`);
}
