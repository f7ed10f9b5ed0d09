import { get, type IncomingMessage } from 'node:http';
import { type WorkerStatus, workerStatus } from '../api/worker-status.ts';
import { addSample, type LoadSample } from './scaler/samples.ts';
import type { Timing } from './scaler/timing.ts';

export const MAX_STATUS_BYTES = 256 * 1024;
const WINDOW_MS = 60_000;
const FEWEST_DEAD_LETTERS = 10;
const DEAD_LETTER_SHARE = 0.1;

export interface Sample {
  readonly at: number;
  readonly records: number;
  readonly deadLetters: number;
}

/** A worker's last answer, and its counts over the last minute, oldest first. */
export interface WorkerReport {
  readonly status: WorkerStatus;
  readonly samples: readonly Sample[];
  /** For the scaler. Empty unless the route is autoscaled. */
  readonly loads: readonly LoadSample[];
}

/** Reads /status within bounds of time and size, and follows no redirect: a pod is not trusted. */
export async function fetchWorkerStatus(host: string, port: number, timeoutMs: number): Promise<WorkerStatus> {
  const options = { host, port, path: '/status', agent: false, signal: AbortSignal.timeout(timeoutMs) };
  const response = await new Promise<IncomingMessage>((resolve, reject) => get(options, resolve).on('error', reject));
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_STATUS_BYTES) throw new Error(`/status is longer than ${MAX_STATUS_BYTES} bytes`);
    chunks.push(chunk);
  }
  if (response.statusCode !== 200) throw new Error(`/status answered ${response.statusCode}`);
  return workerStatus.parse(JSON.parse(Buffer.concat(chunks).toString()));
}

export function nextReport(
  previous: WorkerReport | undefined,
  status: WorkerStatus,
  now: number,
  timing?: Timing,
): WorkerReport {
  const { records, deadLetters } = status;
  // Counts start from zero with the process, which is also where a fall in them comes from.
  const restarted = previous !== undefined && records < previous.status.records;
  const earlier = restarted ? [] : (previous?.samples ?? []).filter(({ at }) => now - at <= WINDOW_MS);
  const loads = timing ? addSample(previous?.loads ?? [], status, now, timing) : [];
  return { status, samples: [...earlier, { at: now, records, deadLetters }], loads };
}

/** Whether, over the last minute, these workers made at least ten dead letters, and one for every ten records. */
export function hasDeadLetterRun(reports: readonly WorkerReport[]): boolean {
  let records = 0;
  let deadLetters = 0;
  for (const { status, samples } of reports) {
    const oldest = samples[0] ?? status;
    records += status.records - oldest.records;
    deadLetters += status.deadLetters - oldest.deadLetters;
  }
  return deadLetters >= Math.max(FEWEST_DEAD_LETTERS, records * DEAD_LETTER_SHARE);
}
