import { z } from 'zod';
import { admit, exactlyOneOf } from './admission.ts';
import { name, pattern, position, topicName } from './scalars.ts';

export const source = z
  .strictObject({
    name: name.describe('The name of the stream that this source produces.'),
    topics: z.array(topicName).min(1).max(256).optional().describe('Topics to read. Give this or topicPattern.'),
    topicPattern: pattern
      .optional()
      .describe(
        "An RE2 pattern that matches whole topic names, new ones too. It never matches the route's own topics, " +
          'or names that start with "__" or "streamroute.".',
      ),
    startFrom: position
      .default('earliest')
      .describe(
        'Where to start when there is no checkpoint: earliest, latest or an RFC 3339 time. ' +
          'Partitions and topics that appear later start at their beginning.',
      ),
    onDataLoss: z
      .enum(['Hold', 'Skip'])
      .default('Hold')
      .describe('What to do when retention or truncation removed unread records. Both show in status.'),
    format: z
      .enum(['json', 'text', 'bytes'])
      .default('json')
      .describe('How values are decoded. json checks the whole value, text wants UTF-8, and bytes checks nothing.'),
  })
  .meta(admit(exactlyOneOf(['topics', 'topicPattern'])));

export type SourceSpec = z.output<typeof source>;
