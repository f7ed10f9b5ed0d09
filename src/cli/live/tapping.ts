import type { Sample, TapEnd, TapRequest } from '../../api/inspection.ts';
import { UserError } from '../errors.ts';
import { ANSWER_WITHIN_MS, type Channel, LinkError } from './channel.ts';
import type { LiveRoute, WorkerLink } from './live-route.ts';

export interface TapOutcome extends TapEnd {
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
  if (workers.length === 0)
    throw new UserError(
      status?.message ? `${route.label} has no worker to tap: ${status.message}` : `${route.whyNone}.`,
    );
  const enough = new AbortController();
  const over = AbortSignal.any([enough.signal, stop]);
  const channels: Channel[] = [];
  const closeAll = (): void => channels.forEach((channel) => channel.close());
  over.addEventListener('abort', closeAll);
  const ends: TapEnd[] = [];
  const problems: string[] = [];
  let taken = 0;

  const tapOne = async (worker: WorkerLink): Promise<void> => {
    const channel = await worker.connect();
    channels.push(channel);
    channel.send(request);
    while (!over.aborted) {
      const { sample, tapEnd } = await channel.next(request.forMs + ANSWER_WITHIN_MS);
      if (tapEnd) return void ends.push(tapEnd);
      if (!sample || over.aborted) continue;
      if (++taken === request.limit) enough.abort();
      if (!(await take(sample))) enough.abort();
    }
  };
  const results = await Promise.allSettled(workers.map(tapOne));
  closeAll();

  const failures = results.flatMap((result, at) =>
    result.status === 'rejected' ? { error: result.reason as Error, at } : [],
  );
  for (const { error, at } of failures) {
    if (!(error instanceof LinkError || error instanceof UserError)) throw error;
    if (error instanceof UserError || !over.aborted) problems.push(`${workers[at]!.name}: ${error.message}`);
  }
  // In a rollout, only some of the workers may know the stream.
  if (problems.length === workers.length && taken === 0) {
    throw failures.find(({ error }) => error instanceof UserError)?.error ?? new UserError(`cannot tap ${problems[0]}`);
  }
  const sum = (field: 'skipped' | 'failed'): number => ends.reduce((all, end) => all + end[field], 0);
  return {
    taken,
    problems,
    skipped: sum('skipped'),
    failed: sum('failed'),
    failure: ends.find(({ failure }) => failure)?.failure,
  };
}
