import type { Activity } from '../../api/inspection.ts';
import type { Health, Report } from '../../api/report.ts';
import { type Channel, LinkError } from './channel.ts';
import type { LiveRoute, Sighting, WorkerLink } from './live-route.ts';
import { type Reading, reportOf } from './report.ts';

/** Counts move only at commits, so a rate is taken over several. */
const COMMITS_IN_WINDOW = 4;
const [SHORTEST_WINDOW_MS, LONGEST_WINDOW_MS] = [2000, 20_000];

interface Watched {
  readonly channel: Channel;
  /** Oldest first. */
  readonly history: Activity[];
}

/** Keeps a connection to each of a route's workers, and enough of their answers to work out rates. */
export class Watcher {
  /** The time over which rates are taken. It is 0 while no worker answers. */
  windowMs = 0;
  readonly #route: LiveRoute;
  readonly #watched = new Map<string, Watched>();

  constructor(route: LiveRoute) {
    this.#route = route;
  }

  /** One at a time. A worker's first answer has no rates. */
  async poll(): Promise<{ report: Report; sighting: Sighting }> {
    const { label, whyNone } = this.#route;
    const sighting = await this.#route.look();
    const { workers, status } = sighting;
    for (const name of this.#watched.keys()) if (!workers.some((worker) => worker.name === name)) this.#forget(name);
    const answers = await Promise.all(workers.map((worker) => this.#read(worker)));
    const readings = answers.filter((answer) => 'now' in answer);
    const silent = answers.filter((answer) => 'state' in answer);
    this.windowMs = Math.max(0, ...readings.map(({ now }) => windowOf(now)));
    const message = status?.message ?? (workers.length === 0 ? whyNone : undefined);
    return { sighting, report: reportOf({ route: label, time: new Date(), message, readings, silent, status }) };
  }

  close(): void {
    for (const name of this.#watched.keys()) this.#forget(name);
  }

  /** A worker that restarts loses its connection, and with it the history of counts that have gone. */
  async #read(worker: WorkerLink): Promise<Reading | Health> {
    const { name } = worker;
    const known = this.#watched.get(name);
    try {
      const watched = known ?? { channel: await worker.connect(), history: [] };
      this.#watched.set(name, watched);
      const { history, channel } = watched;
      const { activity: now } = await channel.ask({ ask: 'activity' });
      if (now === undefined) throw new LinkError('it gave no counts');
      history.push(now);
      while (history[1] && now.uptimeMs - history[1].uptimeMs >= windowOf(now)) history.shift();
      return { worker: name, before: history[0]!, now };
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      this.#forget(name);
      return known ? this.#read(worker) : { name, state: 'Unreachable', message: error.message };
    }
  }

  #forget(name: string): void {
    this.#watched.get(name)?.channel.close();
    this.#watched.delete(name);
  }
}

function windowOf({ commitMs }: Activity): number {
  return Math.min(Math.max(COMMITS_IN_WINDOW * commitMs, SHORTEST_WINDOW_MS), LONGEST_WINDOW_MS);
}
