import type { RawRecord } from '../formats/record.ts';
import type { Delivery, Plan, SinkPlan } from '../router/index.ts';
import type { Refusal } from './refusal.ts';

/** A delivery that passed the gate. `extra` is what the sink's own expressions made of it. */
export interface Entry<Extra = unknown> {
  readonly delivery: { readonly record: RawRecord; readonly source: RawRecord; readonly path: string };
  readonly extra: Extra;
}

/** What a kind of sink can decide with no I/O, and so decides alike in a worker and in a preview. */
export interface SinkRules<Extra> {
  /** Why no destination may have this name. */
  nameProblem(name: string): string | undefined;
  /** May throw an EvaluationError. */
  prepare(delivery: Delivery): Extra | Refusal;
}

/** Makes a dead letter of an entry. */
export type Refuse<Extra> = (entry: Entry<Extra>, refusal: Refusal) => void;

/** Writes to one destination. The record's fault goes to `Refuse`; the destination's fault is a rejected promise. */
export interface Writer<Extra> {
  write(entry: Entry<Extra>): void;
  flush(): Promise<void>;
  /** Called after a flush, when the writer is evicted or the sink stops. */
  close(): Promise<void>;
}

/** The system behind a sink. */
export interface Store<Extra> {
  /** Names the destinations that are about to be opened, so that they can be looked up together. */
  expect?(names: readonly string[]): Promise<void>;
  /** A refusal applies to every entry that is waiting for this destination. */
  open(name: string, refuse: Refuse<Extra>): Promise<Writer<Extra> | Refusal>;
}

export interface SinkKind<Extra> {
  rules(plan: Plan, sink: SinkPlan): SinkRules<Extra>;
  /** The store, for a sink that is written outside the home cluster's transaction. */
  connect?(sink: SinkPlan): Promise<Store<Extra>>;
}
