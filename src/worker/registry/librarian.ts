import { setTimeout as sleep } from 'node:timers/promises';
import { excerpt } from '../../expression/index.ts';
import { compileSchema } from '../../formats/registry/compile.ts';
import { SchemaError } from '../../formats/registry/schema.ts';
import type { SchemaNeeded, Schemas } from '../../formats/registry/schemas.ts';
import { messageOf } from '../../kafka/errors.ts';
import { backoffMs } from '../../kafka/waiting.ts';
import type { Environment } from '../../sinks/contract.ts';
import type { RegistryClient } from './client.ts';

/**
 * After a first hundred, look-ups come this far apart. A flood of unknown ids then slows its partition, and not the
 * registry. Calling an id unknown without asking would make dead letters of good records.
 */
const PACE_MS = 20;
const BURST = 100;
/** How long an id counts as unknown before it is asked for again. */
const FAULT_MS = 30_000;

/** Fetches the schemas that records ask for. */
export class Librarian {
  readonly #environment: Environment;
  readonly #desks = new Map<Schemas, Desk>();

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** Settles the question in `schemas`, or gives what is wrong with the registry. Never rejects. */
  fetch({ schemas, id }: SchemaNeeded): Promise<string | undefined> {
    if (!this.#desks.has(schemas)) this.#desks.set(schemas, new Desk(schemas, this.#environment));
    return this.#desks.get(schemas)!.fetch(id);
  }
}

class Desk {
  readonly #schemas: Schemas;
  readonly #client: Promise<RegistryClient>;
  readonly #pending = new Map<number, Promise<string | undefined>>();
  #turnAt = -Infinity;
  #outage: { readonly message: string; readonly failures: number; readonly retryAt: number } | undefined;
  #willForget = false;

  constructor(schemas: Schemas, environment: Environment) {
    this.#schemas = schemas;
    this.#client = import('./client.ts').then((loaded) => new loaded.RegistryClient(schemas.registry!, environment));
  }

  fetch(id: number): Promise<string | undefined> {
    if (this.#schemas.isSettled(id)) return Promise.resolve(undefined);
    if (this.#outage && performance.now() < this.#outage.retryAt) return Promise.resolve(this.#outage.message);
    if (!this.#pending.has(id))
      this.#pending.set(
        id,
        this.#ask(id).finally(() => this.#pending.delete(id)),
      );
    return this.#pending.get(id)!;
  }

  async #ask(id: number): Promise<string | undefined> {
    this.#turnAt = Math.max(this.#turnAt, performance.now() - BURST * PACE_MS) + PACE_MS;
    if (this.#turnAt > performance.now()) await sleep(this.#turnAt - performance.now());
    try {
      await this.#learn(id);
    } catch (error) {
      if (error instanceof SchemaError) this.#learnFault(id, `the schema ${id} cannot be used: ${error.message}`);
      else {
        const failures = (this.#outage?.failures ?? 0) + 1;
        this.#outage = {
          message: messageOf(error),
          failures,
          retryAt: performance.now() + backoffMs(failures, 100, 5000),
        };
        return this.#outage.message;
      }
    }
    this.#outage = undefined;
    return undefined;
  }

  async #learn(id: number): Promise<void> {
    const { format } = this.#schemas;
    const found = id < 0 ? undefined : await (await this.#client).lookUp(id);
    if (found === undefined) return this.#learnFault(id, `the registry has no schema with the id ${id}`);
    if (found.type.toLowerCase() !== format) {
      throw new SchemaError(`its type is ${excerpt(found.type)}, but the source's format is ${format}`);
    }
    const characters = found.texts.reduce((sum, text) => sum + text.length, 0);
    this.#schemas.learn(id, await compileSchema(format, found.texts), characters);
  }

  #learnFault(id: number, fault: string): void {
    this.#schemas.learnFault(id, fault);
    if (this.#willForget) return;
    this.#willForget = true;
    setTimeout(() => {
      this.#willForget = false;
      this.#schemas.forgetFaults();
    }, FAULT_MS).unref();
  }
}
