import { startRegistry } from '../../test/bed/registry.ts';
import type { Workload } from '../workload.ts';
import { priority } from '../workloads/priority/workload.ts';
import { againstItself } from './throughput.ts';
import type { Trial } from './trial.ts';

const FIELDS = Object.entries({
  id: 'long',
  priority: 'string',
  region: 'string',
  ts: 'long',
  amount: 'double',
  data: 'string',
});
const protoFields = FIELDS.map(([name, type], at) => `${type.replace('long', 'int64')} ${name} = ${at + 1};`);

/** FramedEvents.java counts on these getting the ids 1 to 3. */
const SCHEMAS = [
  ['JSON', JSON.stringify({ $schema: 'http://json-schema.org/draft-07/schema#', type: 'object' })],
  ['AVRO', JSON.stringify({ type: 'record', name: 'Event', fields: FIELDS.map(([name, type]) => ({ name, type })) })],
  ['PROTOBUF', `syntax = "proto3"; message Event { ${protoFields.join(' ')} }`],
] as const;

function readAs(className: string, source: object): { workload: Workload } {
  const route: Workload['route'] = (job) => ({
    ...priority.route(job),
    sources: [{ name: 'input', topics: [job.input], ...source }],
  });
  return { workload: { ...priority, dataset: { ...priority.dataset, className }, route } };
}

export const formats: Trial = {
  description: 'the priority split on the same events in each format',
  count: 2_500_000,
  async run(choices) {
    const registry = await startRegistry();
    try {
      for (const [at, [type, schema]] of SCHEMAS.entries()) {
        if ((await registry.register(type, type, schema)) !== at + 1)
          throw new Error('The registry gave an unexpected id.');
      }
      const schemaRegistry = { url: registry.url };
      const columns = FIELDS.map(([name, type]) => ({ name, type: type.replace('long', 'int') }));
      return await againstItself(this.description, {
        JSON: { workload: priority },
        'Framed JSON': readAs('FramedEvents$Json', { schemaRegistry }),
        Avro: readAs('FramedEvents$Avro', { format: 'avro', schemaRegistry }),
        Protobuf: readAs('FramedEvents$Protobuf', { format: 'protobuf', schemaRegistry }),
        CSV: readAs('PriorityRows', { format: 'csv', csv: { columns } }),
      }).run(choices);
    } finally {
      await registry.stop();
    }
  },
};
