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

/** One task, written for each program. */
export interface Workload {
  description: string;
  /** Input records, unless --count says otherwise. */
  count: number;
  outputs: string[];
  /** Of each output topic, if not as many as the input has. */
  outputPartitions?: number;
  /** Of the input and of the peers' output. */
  compression?: 'lz4';
  /** If not a second. */
  commitMs?: number;
  /**
   * For a task that shuffles its input: how many results, and so ids of the dataset, this many input records make.
   * Without it, every input record gives exactly one output record.
   */
  results?: (count: number) => number;
  /** Implements java/witness/Dataset.java. */
  dataset: JavaCode;
  /** The route's `rules` and `sinks`, and its `sources` if the plain one will not do. */
  route: (job: Job) => { sources?: object[]; rules?: object[]; sinks: object[] };
  /** Each takes BOOTSTRAP INPUT_TOPIC OUTPUT_PREFIX GROUP. */
  flink?: JavaCode;
  streams?: JavaCode;
}
