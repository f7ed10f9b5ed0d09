import type { Client } from './client.ts';
import { LEASES, microTime, type ObjectName, type Stored } from './resource.ts';
import { hasCode } from './transport.ts';

interface LeaseSpec {
  readonly holderIdentity?: string;
  readonly leaseDurationSeconds?: number;
  readonly acquireTime?: string;
  readonly renewTime?: string;
  readonly leaseTransitions?: number;
}

interface StoredLease extends Stored {
  readonly spec?: LeaseSpec;
}

/**
 * One copy's view of a Lease. The times in it are for people, since clocks differ: it has run out when this process
 * has seen it unchanged for its whole duration.
 */
export class Lease {
  readonly #client: Client;
  readonly #name: ObjectName;
  readonly #identity: string;
  #seen: { spec: LeaseSpec; since: number } = { spec: {}, since: 0 };

  /** No other process, past or present, may have this identity. */
  constructor(client: Client, name: ObjectName, identity: string) {
    this.#client = client;
    this.#name = name;
    this.#identity = identity;
  }

  /** Takes or renews the Lease, or else resolves with the identity of its holder. */
  async claim(durationMs: number): Promise<string | undefined> {
    try {
      return await this.#claim(durationMs);
    } catch (error) {
      // Another copy was quicker, and a second look tells which.
      if (hasCode(error, 409)) return this.#claim(durationMs);
      throw error;
    }
  }

  /** Lets another copy take over without waiting. */
  async release(): Promise<void> {
    if (this.#seen.spec.holderIdentity !== this.#identity) return;
    const stored = await this.#read();
    if (stored?.spec?.holderIdentity !== this.#identity) return;
    await this.#write(stored, { ...stored.spec, holderIdentity: '' });
  }

  async #claim(durationMs: number): Promise<string | undefined> {
    const stored = await this.#read();
    const { spec, since } = this.#seen;
    const mine = spec.holderIdentity === this.#identity;
    const expired = performance.now() - since >= (spec.leaseDurationSeconds ?? 0) * 1000;
    if (spec.holderIdentity && !mine && !expired) return spec.holderIdentity;

    const now = microTime(new Date());
    const taken = { acquireTime: now, leaseTransitions: (spec.leaseTransitions ?? -1) + 1 };
    await this.#write(stored, {
      ...(mine ? spec : taken),
      holderIdentity: this.#identity,
      leaseDurationSeconds: Math.ceil(durationMs / 1000),
      renewTime: now,
    });
    return undefined;
  }

  async #read(): Promise<StoredLease | undefined> {
    const stored = await this.#client.get<StoredLease>(LEASES, this.#name);
    // The holder of a Lease that somebody has deleted still acts, so what was last seen of it stands.
    if (stored !== undefined) this.#see(stored);
    return stored;
  }

  /** Fails with 409 if the Lease is no longer as it was read. */
  async #write(stored: StoredLease | undefined, spec: LeaseSpec): Promise<void> {
    const { apiVersion, kind } = LEASES;
    const manifest = { apiVersion, kind, metadata: stored?.metadata ?? this.#name, spec };
    this.#see(await (stored ? this.#client.replace(LEASES, manifest) : this.#client.create(LEASES, manifest)));
  }

  #see({ spec = {} }: StoredLease): void {
    const { holderIdentity, renewTime } = this.#seen.spec;
    const changed = spec.holderIdentity !== holderIdentity || spec.renewTime !== renewTime;
    if (changed) this.#seen = { spec, since: performance.now() };
  }
}
