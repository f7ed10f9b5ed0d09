import type { Workload } from '../../workload.ts';

const here = 'workloads/priority';
const outputs = ['critical', 'major', 'minor'];

interface Variant extends Pick<Workload, 'description' | 'count' | 'compression'> {
  dataset?: string;
  /** The folder of the peers' Decision.java. */
  decision?: string;
  field?: string;
  map?: object;
}

function splitOf({
  dataset = 'PriorityEvents',
  decision = 'flat',
  field = 'value.priority',
  map,
  ...rest
}: Variant): Workload {
  const peers = [`${here}/peers`, `${here}/${decision}`];
  const split = [
    { name: 'critical', when: `${field} == 'CRITICAL'` },
    { name: 'major', when: `${field} == 'MAJOR'` },
    { name: 'minor' },
  ];
  const compression = rest.compression ?? 'none';
  return {
    ...rest,
    outputs,
    dataset: { folders: [`${here}/dataset`], className: dataset },
    route: ({ outputPrefix }) => ({
      rules: [{ name: 'priority', split, map }],
      sinks: [{ name: 'by-priority', from: outputs, kafka: { topic: `${outputPrefix}{stream}`, compression } }],
    }),
    flink: { folders: [...peers, `${here}/flink`], className: 'FlinkPeer' },
    streams: { folders: ['java/streams', ...peers, `${here}/streams`], className: 'StreamsPeer' },
  };
}

export const priority = splitOf({
  description: 'three-way split on one field of 200-byte JSON records',
  count: 8_000_000,
});

export const lz4 = splitOf({ description: 'the same with lz4 in and out', count: 6_000_000, compression: 'lz4' });

/** With no setting but the rules and the topic. The input is uncompressed. */
export const asUsersGetIt: Workload = {
  ...priority,
  route: (job) => ({
    ...priority.route(job),
    commitInterval: undefined,
    sinks: [{ name: 'by-priority', from: outputs, kafka: { topic: `${job.outputPrefix}{stream}` } }],
  }),
};

export const nested = splitOf({
  description: 'the same with nested records of 2 KB',
  count: 1_000_000,
  dataset: 'NestedOrders',
  decision: 'nested',
  field: 'value.shipment.service.priority',
});

export const map = splitOf({
  description: 'the same with a map that sets one field and removes another',
  count: 5_000_000,
  dataset: 'MappedEvents',
  decision: 'mapped',
  map: { set: { large: 'value.amount >= 500' }, remove: ['region'] },
});
