import { setTimeout as sleep } from 'node:timers/promises';
import { ApiKey, type RequestHook } from '../../bed/proxy.ts';
import { between, oneOf } from '../../bed/random.ts';
import { SESSION_MS, WORKERS } from '../fleet.ts';
import type { Family } from './fault.ts';

export const workerFaults: Family = {
  async 'kill-worker'({ fleet }, random) {
    const id = oneOf(random, WORKERS);
    await fleet.end(id, 'SIGKILL');
    await sleep(between(random, 0, 2000));
    await fleet.start(id);
  },

  /** Nothing aborts its transaction or takes its place until the timeouts. */
  async 'replace-worker'({ fleet }, random) {
    const id = oneOf(random, WORKERS);
    await fleet.end(id, 'SIGKILL');
    await fleet.start(id, { anonymous: true });
    await sleep(SESSION_MS + between(random, 1000, 3000));
    await fleet.end(id, 'SIGTERM');
    await fleet.start(id);
  },

  async 'freeze-worker'({ fleet }, random) {
    const id = oneOf(random, WORKERS);
    fleet.signal(id, 'SIGSTOP');
    await sleep(SESSION_MS + between(random, 2000, 6000));
    fleet.signal(id, 'SIGCONT');
  },

  /** The group goes on without a worker that does not hear of it, and still routes. Only fencing can stop that one. */
  async 'expel-worker'({ admin, network, names }, random) {
    const id = oneOf(random, WORKERS);
    const heard = sleep(SESSION_MS / 2 - 200);
    const deafen: RequestHook = ({ apiKey, frame }) =>
      apiKey === ApiKey.Heartbeat && frame.includes(id) ? heard : undefined;
    return network.during(deafen, async () => {
      const outcome = await admin.expel(names.group, id).catch(() => 'missed' as const);
      await heard;
      return outcome;
    });
  },
};
