import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';

const PREFIX = 'streamroute_operator_';

/** They belong to the process, and so last from one term as the leader to the next. */
export class OperatorMetrics {
  readonly registry = new Registry();
  readonly reconciles = this.#counter('reconciles', 'Times that a route was reconciled.');
  readonly reconcileFailures = this.#counter('reconcile_failures', 'Reconciles that failed, and will be tried again.');
  readonly watchFailures = this.#counter('watch_failures', 'Lists and watches that failed.');
  readonly leaseFailures = this.#counter('lease_failures', 'Attempts to read or write the Lease that failed.');
  readonly droppedEvents = this.#counter('dropped_events', 'Events that were refused, or over a limit.');
  readonly leader = new Gauge({
    name: `${PREFIX}leader`,
    help: '1 while this copy acts on routes, and 0 while it stands by.',
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  #counter(name: string, help: string): Counter {
    return new Counter({ name: `${PREFIX}${name}_total`, help, registers: [this.registry] });
  }
}
