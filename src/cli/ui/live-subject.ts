import type { Sample } from '../../api/inspection.ts';
import { LinkError } from '../live/channel.ts';
import { askOnce, type LiveRoute, type WorkerLink } from '../live/live-route.ts';
import { tapWorkers } from '../live/tapping.ts';
import type { Watcher } from '../live/watcher.ts';
import { SAMPLES_SHOWN, type Subject } from './subject.ts';

const TAP_MS = 3000;

export function liveSubject(route: LiveRoute, watcher: Watcher): Subject {
  return {
    isLive: true,
    async look() {
      const { report, sighting } = await watcher.poll();
      return { report, plan: () => sighting.plan() };
    },
    async samples(of, stop) {
      const samples: Sample[] = [];
      await tapWorkers(
        route,
        { ask: 'tap', of, limit: SAMPLES_SHOWN, forMs: TAP_MS },
        (sample) => samples.push(sample) > 0,
        stop,
      );
      return samples;
    },
    async letters() {
      const { workers } = await route.look();
      return (await Promise.all(workers.map(lettersOf))).flat().toReversed();
    },
  };
}

/** The page shows by itself that a worker cannot be reached. */
async function lettersOf(worker: WorkerLink): Promise<Sample[]> {
  try {
    return (await askOnce(worker, { ask: 'letters' })).samples ?? [];
  } catch (error) {
    if (error instanceof LinkError) return [];
    throw error;
  }
}
