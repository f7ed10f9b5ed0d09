import type { Problem } from '../api/problem.ts';
import type { Route } from '../api/route.ts';
import type { SinkKindName, SinkSpec } from '../api/sink.ts';
import type { SourceSpec } from '../api/source.ts';
import type { Condition, Expression, Reads, Template } from '../expression/index.ts';

/** A route that is checked and compiled. Streams are known by their index in `streams`. */
export interface Plan {
  readonly route: Route;
  readonly warnings: Problem[];
  /** The sources in spec order, then each rule followed by its branches. */
  readonly streams: string[];
  readonly sources: SourcePlan[];
  /** Each rule comes after the rules that it reads. */
  readonly rules: RulePlan[];
  /** In spec order. */
  readonly sinks: SinkPlan[];
}

export interface SourcePlan {
  readonly spec: SourceSpec;
  /** The fields of the value that anything downstream reads. */
  readonly reads: Reads;
}

export interface Reader {
  readonly name: string;
  readonly from: readonly number[];
  readonly distinct: boolean;
}

export interface RulePlan extends Reader {
  readonly stream: number;
  readonly when: Condition | undefined;
  readonly split: readonly BranchPlan[] | undefined;
  readonly forEach: Expression | undefined;
  readonly map: MapPlan | undefined;
}

export interface BranchPlan {
  readonly stream: number;
  readonly when: Condition | undefined;
  readonly map: MapPlan | undefined;
}

export interface MapPlan {
  readonly value: Expression | undefined;
  readonly set: readonly (readonly [path: string[], Expression])[];
  readonly remove: readonly string[][];
  readonly key: Expression | undefined;
  readonly headers: readonly (readonly [name: Buffer, Expression])[];
  readonly timestamp: Expression | undefined;
  readonly tombstone: Condition | undefined;
}

export interface SinkPlan extends Reader {
  readonly spec: SinkSpec;
  readonly kind: SinkKindName;
  readonly destination: Template;
  /** The destination, when it is the same for every record. */
  readonly fixedDestination: string | undefined;
  /** Whether the stream's name is all that the destination depends on. */
  readonly byStreamAlone: boolean;
  /** By dotted path inside the sink's block, such as `partition`. */
  readonly expressions: ReadonlyMap<string, Expression>;
}
