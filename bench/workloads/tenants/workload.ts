import type { Workload } from '../../workload.ts';

type Width = 3 | 100 | 1000;

function tenants(width: Width): Omit<Workload, 'route'> {
  return {
    description: `200-byte JSON records to ${width} topics of one partition`,
    count: 4_000_000,
    outputs: Array.from({ length: width }, (_, at) => `t${at}`),
    outputPartitions: 1,
    dataset: { folders: ['workloads/tenants/dataset'], className: 'TenantEvents' },
  };
}

/** A field names the topic. */
export function byTemplate(width: Width): Workload {
  return {
    ...tenants(width),
    route: ({ outputPrefix }) => ({
      sinks: [{ name: 'by-tenant', kafka: { topic: `${outputPrefix}{value.of${width}}`, compression: 'none' } }],
    }),
  };
}

/** A split has a branch, and so a topic, for each of a field's values. */
export function byBranches(width: Width): Workload {
  const workload = tenants(width);
  const split = workload.outputs.map((name) => ({ name, when: `value.of${width} == '${name}'` }));
  return {
    ...workload,
    route: ({ outputPrefix }) => ({
      rules: [{ name: 'tenant', split }],
      sinks: [
        { name: 'by-tenant', from: workload.outputs, kafka: { topic: `${outputPrefix}{stream}`, compression: 'none' } },
      ],
    }),
  };
}
