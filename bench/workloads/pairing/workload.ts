import type { Job, Workload } from '../../workload.ts';

const here = 'workloads/pairing';
const outputs = ['speeds', 'unfinished'];

const speed = `{
  'rideId': value.left.rideId,
  'metresPerSecond': (value.right.odometer - value.left.odometer) * 1000 / (value.right.time - value.left.time)
}`;

export function pairingRoute({ input, outputPrefix }: Job, within: string): ReturnType<Workload['route']> {
  const pair = { by: 'value.rideId', left: "value.type == 'START'", right: "value.type == 'END'" };
  return {
    sources: [{ name: 'input', topics: [input], eventTime: 'value.time' }],
    rules: [
      { name: 'speeds', pair: { ...pair, within, expired: 'alone' }, map: { value: speed } },
      { name: 'unfinished', from: ['alone'], map: { key: 'value.rideId' } },
    ],
    sinks: [{ name: 'results', from: outputs, kafka: { topic: `${outputPrefix}{stream}`, compression: 'none' } }],
  };
}

export const pairing: Workload = {
  description: "each ride's START with its END, from 200-byte JSON records on different partitions",
  count: 4_000_000,
  outputs,
  // One result for each ride. A hundred rides have 199 events, as one never ends.
  results: (count) => Math.ceil((count * 100) / 199),
  dataset: { folders: [`${here}/dataset`], className: 'Rides' },
  route: (job) => pairingRoute(job, '1h'),
  streams: { folders: ['java/streams', `${here}/streams`], className: 'PairingPeer' },
};
