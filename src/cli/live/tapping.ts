import type { Missed, Sample, TapRequest } from '../../api/inspection.ts';
import { UserError } from '../errors.ts';
import { ANSWER_WITHIN_MS, type Channel, LinkError } from './channel.ts';
import type { LiveRoute, WorkerLink } from './live-route.ts';

export interface TapOutcome extends Missed {
  readonly taken: number;
  /** About workers that could not be tapped to the end. */
  readonly problems: readonly string[];
}

/** Taps all of a route's workers until they have given the limit together. `take` gives false to stop sooner. */
export async function tapWorkers(
  route: LiveRoute,
  request: TapRequest,
  take: (sample: Sample) => Promise<boolean> | boolean,
  stop: AbortSignal,
): Promise<TapOutcome> {
  const { workers, status } = await route.look();
  if (workers.length === 0) {
    throw new UserError(
      status?.message ? `${route.label} has no worker to tap: ${status.message}` : `${route.whyNone}.`,
    );
  }
  const enough = new AbortController();
  const over = AbortSignal.any([enough.signal, stop]);
  const missed = new Map<WorkerLink, Missed>();
  const faults = new Map<WorkerLink, Error>();
  let taken = 0;

  async function* samplesOf(worker: WorkerLink): AsyncGenerator<Sample> {
    let channel: Channel | undefined;
    try {
      channel = await worker.connect();
      over.addEventListener('abort', () => channel!.close());
      channel.send(request);
      while (!over.aborted) {
        const reply = await channel.next(request.forMs + ANSWER_WITHIN_MS);
        if (reply.missed) missed.set(worker, reply.missed);
        if (!reply.sample) return;
        yield reply.sample;
      }
    } catch (error) {
      if (!(error instanceof LinkError || error instanceof UserError)) throw error;
      if (!over.aborted) faults.set(worker, error);
    } finally {
      channel?.close();
    }
  }

  const tapOne = async (worker: WorkerLink): Promise<void> => {
    for await (const sample of samplesOf(worker)) {
      if (over.aborted) return;
      if (++taken === request.limit) enough.abort();
      if (!(await take(sample))) enough.abort();
    }
  };
  await Promise.all(workers.map(tapOne)).finally(() => enough.abort());

  const problems = [...faults].map(([{ name }, { message }]) => `${name}: ${message}`);
  // In a rollout, only some of the workers may know the stream.
  if (faults.size === workers.length && taken === 0) {
    throw (
      [...faults.values()].find((fault) => fault instanceof UserError) ?? new UserError(`cannot tap ${problems[0]}`)
    );
  }
  const all = [...missed.values()];
  const sum = (field: 'skipped' | 'failed'): number => all.reduce((total, each) => total + each[field], 0);
  return {
    taken,
    problems,
    skipped: sum('skipped'),
    failed: sum('failed'),
    failure: all.find(({ failure }) => failure)?.failure,
  };
}
