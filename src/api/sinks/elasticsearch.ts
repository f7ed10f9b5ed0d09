import { z } from 'zod';
import { expression, template } from '../scalars.ts';
import { secret, value } from '../value.ts';
import type { SinkBlock } from './block.ts';

const schema = z
  .strictObject({
    urls: z.array(z.string().max(1024)).min(1).max(32).describe('The nodes, such as https://search:9200.'),
    ca: value.optional().describe("PEM certificates that the nodes' must chain to."),
    username: value.optional().describe('The user, for basic authentication.'),
    password: secret.optional().describe("The user's password."),
    apiKey: secret.optional().describe('An encoded API key, in place of username and password.'),
    index: template.describe('The index, as a template such as logs-{slug(value.app)}.'),
    id: expression.optional().describe("An expression for the document's id. Default: a hash of the delivery."),
    deleteWhen: expression.optional().describe('A condition. When true, the document with that id is deleted.'),
    dataStream: z.boolean().optional().describe('Whether index names a data stream.'),
  })
  .describe('Writes one document for each record to Elasticsearch or OpenSearch.');

export type ElasticsearchSinkSpec = z.output<typeof schema>;

export const elasticsearch: SinkBlock<typeof schema> = {
  schema,
  destination: (spec) => ({ path: ['index'], text: spec.index }),
  expressions: () => [],
};
