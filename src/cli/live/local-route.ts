import { connect } from 'node:net';
import { groupOf } from '../../api/names.ts';
import { labelOf } from '../files.ts';
import { socketsOf } from '../inspector/local-sockets.ts';
import { loadRoute } from '../route-file.ts';
import { Channel } from './channel.ts';
import type { LiveRoute } from './live-route.ts';

export async function localRoute(file: string, name: string | undefined): Promise<LiveRoute> {
  const plan = await loadRoute(file, name);
  const label = labelOf(file);
  return {
    label,
    whyNone:
      `No worker of this route runs on this machine. Start one with "streamroute run ${label}". ` +
      `For the route in the cluster, give its name in place of the file: ${plan.route.metadata.name}`,
    look: async () => ({
      workers: socketsOf(groupOf(plan.route)).map(({ pid, path }) => ({
        name: `process ${pid}`,
        connect: async () => new Channel(connect(path)),
      })),
      plan: () => plan,
    }),
    close: () => {},
  };
}
