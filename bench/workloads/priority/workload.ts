import type { Workload } from '../../workload.ts';

const here = 'workloads/priority';
const outputs = ['critical', 'major', 'minor'];

export const priority: Workload = {
  description: 'three-way split on one field of 200-byte JSON records',
  count: 8_000_000,
  outputs,
  dataset: { folders: [`${here}/dataset`], className: 'PriorityEvents' },
  route: ({ outputPrefix }) => ({
    rules: [
      {
        name: 'priority',
        split: [
          { name: 'critical', when: "value.priority == 'CRITICAL'" },
          { name: 'major', when: "value.priority == 'MAJOR'" },
          { name: 'minor' },
        ],
      },
    ],
    sinks: [{ name: 'by-priority', from: outputs, kafka: { topic: `${outputPrefix}{stream}`, compression: 'none' } }],
  }),
  flink: { folders: [`${here}/decision`, `${here}/flink`], className: 'FlinkPeer' },
  streams: { folders: ['java/streams', `${here}/decision`, `${here}/streams`], className: 'StreamsPeer' },
};
