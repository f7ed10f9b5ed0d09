import type { Cluster } from './cluster.ts';
import type { Address } from './connection.ts';
import { check, Code, ConnectionError, hasCode } from './errors.ts';
import { FindCoordinator } from './protocol/admin.ts';
import type { Api } from './protocol/codec.ts';

export interface Call<Body> {
  readonly channel: string;
  readonly timeoutMs?: number;
  /** Throws for an error code in the reply. */
  check(body: Body): void;
}

/** The broker in charge of one group or transactional id, remembered until it fails or disowns it. */
export class Coordinator {
  readonly key: string;
  readonly #cluster: Cluster;
  readonly #kind: 'group' | 'transaction';
  #address: Address | undefined;

  constructor(cluster: Cluster, kind: 'group' | 'transaction', key: string) {
    this.#cluster = cluster;
    this.#kind = kind;
    this.key = key;
  }

  async send<Request, Body>(api: Api<Request, Body>, request: Request, call: Call<NoInfer<Body>>): Promise<Body> {
    const address = (this.#address ??= await this.#find());
    try {
      const body = await this.#cluster.send(address, call.channel, api, request, call.timeoutMs);
      call.check(body);
      return body;
    } catch (error) {
      const moved = hasCode(error, Code.notCoordinator, Code.coordinatorNotAvailable, Code.requestTimedOut);
      if (moved || error instanceof ConnectionError) this.#address = undefined;
      throw error;
    }
  }

  async #find(): Promise<Address> {
    const request = { key: this.key, type: this.#kind === 'group' ? 0 : 1 };
    const { error, host, port } = await this.#cluster.sendToAny(FindCoordinator, request);
    check(error, `find the ${this.#kind} coordinator of ${this.key}`);
    return { host, port };
  }
}
