import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { lanesOf } from '../../src/sinks/elasticsearch/writer.ts';
import { Router } from '../../src/router/index.ts';
import { Backlog } from '../../src/sinks/elasticsearch/backlog.ts';
import { encodeBulk, itemOf, sizeOf, targetOf } from '../../src/sinks/elasticsearch/bulk.ts';
import { defaultId } from '../../src/sinks/elasticsearch/ids.ts';
import type { Action } from '../../src/sinks/elasticsearch/rules.ts';
import { isTooLarge, judge } from '../../src/sinks/elasticsearch/verdict.ts';
import { Gate } from '../../src/sinks/gate.ts';
import { planOf, problemsOf, recordOf } from '../router/harness.ts';

const specOf = (block: object) => ({
  sinks: [{ name: 'out', elasticsearch: { urls: ['http://127.0.0.1:9200'], index: '{key}', ...block } }],
});
const secret = { secretKeyRef: { name: 'search', key: 'key' } };
const partition = { topic: 'in', topicId: 'AAECAwQFBgcICQoLDA0ODw', partition: 3 };
const target = targetOf('out', false, () => {});

function entryOf(value: string, extra?: Action, offset = 7) {
  const record = recordOf(value);
  return { delivery: { record, source: record, path: 'in' }, extra, partition, offset };
}

function admit(block: object, value: string | null) {
  const plan = planOf(specOf(block));
  let result: unknown;
  const deliver = (_: number, name: string, delivery: Parameters<Gate['admit']>[1]) =>
    void (result = new Gate(plan, 0).admit(name, delivery));
  new Router(plan, { deliver, deadLetter: () => {} }).route(0, recordOf(value, 'out'), -1, true);
  return result;
}

describe('the block', () => {
  test.each([
    [{ urls: ['https://ann:hunter2@search:9200'] }, 'no query, user or password'],
    [{ urls: ['search:9200'] }, 'must be a URL'],
    [{ urls: ['https://search:port'] }, 'check its host and port'],
    [{ ca: { value: 'x' } }, 'use https://'],
    [{ username: { value: 'ann' } }, 'username and password together'],
    [{ username: { value: 'ann' }, password: secret, apiKey: secret }, 'either apiKey'],
    [{ deleteWhen: 'tombstone' }, 'needs id'],
    [{ id: 'key', deleteWhen: 'tombstone', dataStream: true }, 'only takes new documents'],
  ])('%j is refused', (block, message) => {
    const problems = problemsOf(specOf(block));
    expect(problems).toEqual([expect.stringContaining(message)]);
    expect(problems[0]).not.toContain('hunter2');
  });
});

describe('index names', () => {
  const problemOf = (name: string, index = '{key}') => new Gate(planOf(specOf({ index })), 0).nameProblem(name);

  test.each([
    '',
    '.',
    '..',
    'Logs',
    'É',
    '_a',
    '-a',
    '+a',
    'é'.repeat(128),
    'a\ud800',
    ...Array.from('\\/*?"<>| ,#:\n', (c) => `a${c}`),
  ])('%j is refused', (name) => expect(problemOf(name)).toContain('is not an index name'));

  test.each(['logs-2026.01.31', 'a_+', '日本', 'x'.repeat(255)])('%j is taken', (name) =>
    expect(problemOf(name)).toBeUndefined(),
  );

  test('only the template can choose a name that starts with a dot', () => {
    expect(problemOf('.security')).toContain('starts with a dot');
    expect(problemOf('.mine-a', '.mine-{key}')).toBeUndefined();
  });
});

describe('ids', () => {
  test('the default id never changes, or a repeat after an upgrade would add a document', () => {
    const hash = createHash('sha256').update('["in","AAECAwQFBgcICQoLDA0ODw",3,"in"]').digest('base64url');
    expect(defaultId(entryOf('{}', undefined, 255))).toBe(`${hash.slice(0, 16)}0000000000ff`);
  });

  test.each([
    ['{"id":228930314431312345,"gone":false}', { id: '228930314431312345', deletes: false }],
    ['{"id":"a","gone":true}', { id: 'a', deletes: true }],
    ['{"id":"","gone":false}', { reason: 'Rejected' }],
    [`{"id":"${'é'.repeat(257)}","gone":false}`, { reason: 'Rejected' }],
    ['{"id":null,"gone":false}', { reason: 'ExpressionFailed' }],
    ['{"id":"a","gone":"yes"}', { reason: 'ExpressionFailed' }],
  ])('id and deleteWhen of %s', (value, expected) => {
    expect(admit({ id: 'value.id', deleteWhen: 'value.gone' }, value)).toMatchObject(expected);
  });
});

describe('requests', () => {
  test('every item is one action line and one document line, whatever its id and layout', () => {
    const items = fc.array(fc.tuple(fc.string({ unit: 'grapheme' }), fc.json(), fc.constantFrom('', '\ufeff', '\n ')));
    fc.assert(
      fc.property(items, (all) => {
        const entries = all.map(([id, json, start]) =>
          entryOf(`${start}{\n"a":\r\n${json}\n}\n`, { id: `${id}\n"`, deletes: false }),
        );
        const lines = encodeBulk(entries.map((entry) => itemOf(target, entry)))
          .toString()
          .split('\n');
        expect(lines.pop()).toBe('');
        expect(lines.map((line) => JSON.parse(line))).toEqual(
          all.flatMap(([id, json]) => [{ index: { _index: 'out', _id: `${id}\n"` } }, { a: JSON.parse(json) }]),
        );
      }),
      { seed: 1 },
    );
  });

  test.each([false, true])('whichever items are throttled, documents end the same (data stream: %s)', (firstWins) => {
    const writes = fc.array(fc.record({ id: fc.constantFrom('a', 'b', 'c'), bad: fc.boolean() }), { maxLength: 20 });
    const limits = fc.record({ items: fc.integer({ min: 1, max: 20 }), bytes: fc.integer({ min: 1, max: 900 }) });
    fc.assert(
      fc.property(writes, limits, fc.array(fc.boolean(), { size: 'medium' }), (all, most, throttled) => {
        const apply = (documents: Map<string, number>, at: number) => {
          const { id, bad } = all[at]!;
          if (!bad && !(firstWins && documents.has(id))) documents.set(id, at);
          return bad ? 'refused' : 'written';
        };
        const [expected, actual] = [new Map<string, number>(), new Map<string, number>()];
        for (const at of all.keys()) apply(expected, at);

        const items = all.map(({ id }, at) => itemOf(target, entryOf('{}', { id, deletes: false }, at)));
        const backlog = new Backlog(items, firstWins);
        const luck = throttled.values();
        for (let request = backlog.take(most); request.length > 0; request = backlog.take(most)) {
          expect(request.length === 1 || (request.length <= most.items && sizeOf(request) <= most.bytes)).toBe(true);
          const fates = request.map(({ entry }) => (luck.next().value ? 'again' : apply(actual, entry.offset)));
          backlog.settle(request, (at) => fates[at]!);
        }
        expect(actual).toEqual(expected);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

test("a large load goes in several lanes, with each document's writes together and in order", () => {
  const items = Array.from({ length: 9000 }, (_, at) => ({ at, document: `index/${at % 100}` }));
  const lanes = lanesOf(items);
  expect(lanes.filter((lane) => lane.length > 0)).toHaveLength(4);
  for (const { document } of items.slice(0, 100)) {
    const own = (all: typeof items) => all.filter((item) => item.document === document);
    expect(lanes.map(own).filter((some) => some.length > 0)).toEqual([own(items)]);
  }
  const anonymous = items.map(({ at }) => ({ at, document: undefined }));
  expect(lanesOf(anonymous).flat()).toEqual(anonymous);
});

describe('answers that the test servers cannot be made to give', () => {
  test.each([
    [500, 'fail_processor_exception', 'no such customer', false, 'refused'],
    [500, 'mapper_exception', 'timed out while waiting for a dynamic mapping update', false, 'again'],
    [429, 'circuit_breaking_exception', '[parent] Data too large', false, 'again'],
    [404, 'shard_not_found_exception', 'no such shard', true, 'again'],
    [404, 'resource_not_found_exception', 'Inference endpoint not found', false, 'held'],
    [400, 'illegal_argument_exception', "Number of documents in the index can't exceed [2147483519]", false, 'held'],
    [400, 'illegal_argument_exception', 'anything', true, 'held'],
  ])('%d %s: %s (a delete: %s) is %s', (status, type, reason, deletes, fate) => {
    const item = itemOf(target, entryOf('{}', { id: 'a', deletes }));
    expect(judge({ status, error: { type, reason } }, item, { dataStream: false, fixed: false }).fate).toBe(fate);
  });

  test.each(['max_coordinating_bytes', 'max_coordinating_and_primary_bytes'])(
    'a 429 by %s is too large only if it is over alone',
    (limit) => {
      const outcome = (others: number, own: number) => {
        const figures = `all_bytes=${others}, coordinating_operation_bytes=${own}, ${limit}=5000`;
        return { status: 429, error: { reason: `rejected execution of coordinating operation [${figures}]` } };
      };
      expect([isTooLarge(outcome(0, 6000)), isTooLarge(outcome(4500, 600))]).toEqual([true, false]);
    },
  );
});
