import type { Workload } from '../../workload.ts';

export const filters = [
  { name: 'low-stock', when: 'value.inventory < 10' },
  { name: 'premium', when: 'value.price >= 1000' },
  { name: 'bargains', when: 'value.rating > 4.5 && value.price < 100' },
];

/** A route with a rule, and a topic, for each of these filters. */
export function productsBy(rules: typeof filters): Workload {
  return {
    description: 'one route with three side outputs, against three routes with one filter each',
    count: 1_000_000,
    outputs: rules.map(({ name }) => name),
    dataset: { folders: ['workloads/products/dataset'], className: 'Products' },
    route: ({ outputPrefix }) => ({
      rules,
      sinks: rules.map(({ name }) => ({
        name,
        from: [name],
        kafka: { topic: outputPrefix + name, compression: 'none' },
      })),
    }),
  };
}
