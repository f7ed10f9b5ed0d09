/** The names that one run works with. Its output topics are `outputPrefix` followed by each of a workload's outputs. */
export interface Job {
  bootstrap: string;
  input: string;
  outputPrefix: string;
  group: string;
}

/** Java sources, as folders under bench/, and the class among them to use. */
export interface JavaCode {
  folders: string[];
  className: string;
}

/** One task, written for each program. Every input record gives exactly one output record. */
export interface Workload {
  description: string;
  /** Input records, unless --count says otherwise. */
  count: number;
  outputs: string[];
  /** Implements java/witness/Dataset.java. */
  dataset: JavaCode;
  /** The route's `rules` and `sinks`. */
  route(job: Job): { rules: object[]; sinks: object[] };
  /** Each takes BOOTSTRAP INPUT_TOPIC OUTPUT_PREFIX GROUP. */
  flink: JavaCode;
  streams: JavaCode;
}
