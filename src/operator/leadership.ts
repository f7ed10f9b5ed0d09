import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { KubeConfig } from '@kubernetes/client-node';
import { Client } from '../kubernetes/client.ts';
import { campaign, type Candidate, type Term } from '../kubernetes/election.ts';
import { Lease } from '../kubernetes/lease.ts';
import { keyOf, type ObjectName } from '../kubernetes/resource.ts';
import { explain } from '../kubernetes/transport.ts';
import { MANAGER } from './objects.ts';
import { Operator, type OperatorOptions } from './operator.ts';

/** Short enough that a request which hangs leaves time for another before the term ends. */
const LEASE_TIMEOUT_MS = 4000;

export interface LeadershipOptions extends Omit<OperatorOptions, 'client' | 'identity'> {
  readonly config: KubeConfig;
  /** Without one, this copy is taken to be the only one. */
  readonly lease: ObjectName | undefined;
}

/** Runs a new Operator for each term as the leader, so that none acts on what it saw before another copy led. */
export class Leadership {
  readonly #options: LeadershipOptions;
  /** A restarted container has the same host name, and must not take its predecessor's Lease for its own. */
  readonly #identity = `${hostname()}_${randomBytes(4).toString('hex')}`;
  #operator: Operator | undefined;
  #following: string | undefined;
  #hasSynced = false;

  constructor(options: LeadershipOptions) {
    this.#options = options;
  }

  /** Whether it stands by for a leader that it has seen, or has listed every kind. An outage does not change that. */
  get ready(): boolean {
    return this.#following !== undefined || this.#hasSynced || this.#operator?.synced === true;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { config, lease } = this.#options;
    if (lease === undefined) return this.#lead({ ended: signal, isCurrent: () => true });
    // With connections of its own, which stay open when a term's are cut.
    const client = new Client(config, { fieldManager: MANAGER, timeoutMs: LEASE_TIMEOUT_MS });
    await campaign(new Lease(client, lease, this.#identity), this.#candidate(keyOf(lease)), signal);
    client.close();
  }

  #candidate(lease: string): Candidate {
    const { logger, metrics } = this.#options;
    return {
      lead: async (term) => {
        this.#following = undefined;
        logger.info({ lease, identity: this.#identity }, 'leading');
        await this.#lead(term);
        logger.info({ lease }, 'no longer leading');
      },
      follow: (leader) => {
        if (leader !== this.#following) logger.info({ lease, leader }, 'standing by');
        this.#following = leader;
      },
      failed: (error, failures) => {
        metrics.leaseFailures.inc();
        const level = failures === 1 ? 'warn' : 'debug';
        logger[level](`cannot use the Lease ${lease}, and will keep trying: ${explain(error)}`);
      },
    };
  }

  async #lead(term: Term): Promise<void> {
    const { config, metrics } = this.#options;
    const client = new Client(config, { fieldManager: MANAGER, mayWrite: () => term.isCurrent() });
    this.#operator = new Operator({ ...this.#options, client, identity: this.#identity });
    metrics.leader.set(1);
    await this.#operator.run(term.ended);
    metrics.leader.set(0);
    this.#hasSynced ||= this.#operator.synced;
    this.#operator = undefined;
  }
}
