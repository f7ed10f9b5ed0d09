/** What a program had done, this long after it was started. */
export interface Progress {
  seconds: number;
  records: number;
}

export interface Sample extends Progress {
  cpuSeconds: number;
  peakMiB: number;
  /** Whether the program has been given its partitions. Taken only for a workload that shuffles. */
  joined?: boolean;
}

export interface Figures {
  /** Between 20% and 90% of the output, which leaves out start-up and most of the JIT's warming. */
  recordsPerSecond: number;
  steadySeconds: number;
  /** From the start to the last record. */
  cpuPerMillion: number;
  peakMiB: number;
  firstOutput: number;
  /** For a workload that shuffles: all the input, over the time from joining the group to the last result's commit. */
  endToEnd?: number;
}

export function figuresOf(samples: Sample[], count: number): Figures {
  const recordsPerSecond = steadyRate(samples, count);
  return {
    recordsPerSecond,
    steadySeconds: (0.7 * count) / recordsPerSecond,
    cpuPerMillion: (firstWith(count, samples).cpuSeconds * 1e6) / count,
    peakMiB: Math.max(...samples.map((sample) => sample.peakMiB)),
    firstOutput: firstWith(1, samples).seconds,
  };
}

/**
 * Figures by input record, from samples of the results. A program may shuffle far ahead of its results, so that the
 * steady rate misses some of its work. The rate from end to end misses none.
 */
export function shuffledFiguresOf(samples: Sample[], count: number, results: number): Figures {
  const figures = figuresOf(samples, results);
  // A commit's marker takes an offset, so the last one to appear is what made the last result visible.
  const last = firstWith(samples.at(-1)!.records, samples);
  const first = samples.find((sample) => sample.joined);
  if (!first) throw new Error('It was never seen in its consumer group.');
  return {
    ...figures,
    recordsPerSecond: (figures.recordsPerSecond * count) / results,
    cpuPerMillion: (last.cpuSeconds * 1e6) / count,
    endToEnd: count / (last.seconds - first.seconds),
  };
}

export function steadyRate(samples: Progress[], count: number): number {
  return (0.7 * count) / (secondsTo(0.9 * count, samples) - secondsTo(0.2 * count, samples));
}

function firstWith<T extends Progress>(records: number, samples: T[]): T {
  const sample = samples.find((each) => each.records >= records);
  if (!sample) throw new Error(`The output never reached ${records} records.`);
  return sample;
}

/** Interpolates between the samples on either side. */
function secondsTo(records: number, samples: Progress[]): number {
  const after = firstWith(records, samples);
  const before = samples[samples.indexOf(after) - 1] ?? { seconds: 0, records: 0 };
  const share = (records - before.records) / (after.records - before.records);
  return before.seconds + share * (after.seconds - before.seconds);
}

export function medianOf(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/** Each figure's own median, so the result need not be any one run. */
export function medians(runs: Figures[]): Figures {
  const median = (figure: keyof Figures) => medianOf(runs.map((run) => run[figure] ?? NaN));
  return {
    recordsPerSecond: median('recordsPerSecond'),
    steadySeconds: median('steadySeconds'),
    cpuPerMillion: median('cpuPerMillion'),
    peakMiB: median('peakMiB'),
    firstOutput: median('firstOutput'),
    ...(runs[0]?.endToEnd !== undefined && { endToEnd: median('endToEnd') }),
  };
}
