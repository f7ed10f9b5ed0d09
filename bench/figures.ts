/** What a program had done, this long after it was started. */
export interface Sample {
  seconds: number;
  records: number;
  cpuSeconds: number;
  peakMiB: number;
}

export interface Figures {
  /** Between 20% and 90% of the output, which leaves out start-up and most of the JIT's warming. */
  recordsPerSecond: number;
  steadySeconds: number;
  /** From the start to the last record. */
  cpuPerMillion: number;
  peakMiB: number;
  firstOutput: number;
}

export function figuresOf(samples: Sample[], count: number): Figures {
  const steadySeconds = secondsTo(0.9 * count, samples) - secondsTo(0.2 * count, samples);
  return {
    recordsPerSecond: (0.7 * count) / steadySeconds,
    steadySeconds,
    cpuPerMillion: (firstWith(count, samples).cpuSeconds * 1e6) / count,
    peakMiB: Math.max(...samples.map((sample) => sample.peakMiB)),
    firstOutput: firstWith(1, samples).seconds,
  };
}

function firstWith(records: number, samples: Sample[]): Sample {
  const sample = samples.find((each) => each.records >= records);
  if (!sample) throw new Error(`The output never reached ${records} records.`);
  return sample;
}

/** Interpolates between the samples on either side. */
function secondsTo(records: number, samples: Sample[]): number {
  const after = firstWith(records, samples);
  const before = samples[samples.indexOf(after) - 1] ?? { seconds: 0, records: 0 };
  const share = (records - before.records) / (after.records - before.records);
  return before.seconds + share * (after.seconds - before.seconds);
}

/** Each figure's own median, so the result need not be any one run. */
export function medians(runs: Figures[]): Figures {
  const median = (figure: keyof Figures) => {
    const sorted = runs.map((run) => run[figure]).sort((a, b) => a - b);
    const middle = (sorted.length - 1) / 2;
    return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
  };
  return {
    recordsPerSecond: median('recordsPerSecond'),
    steadySeconds: median('steadySeconds'),
    cpuPerMillion: median('cpuPerMillion'),
    peakMiB: median('peakMiB'),
    firstOutput: median('firstOutput'),
  };
}
