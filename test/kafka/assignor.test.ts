import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignSticky } from '../../src/kafka/assignor.ts';
import { partitionKey } from '../../src/kafka/cluster.ts';

const placesOf = (topic: string, length: number) => Array.from({ length }, (_, partition) => ({ topic, partition }));
const member = (id: string, topics: string[], owned: string[] = []) => ({
  id,
  topics: new Set(topics),
  owned: new Set(owned),
});

test('through any scaling, shares are even, and no more partitions move than must', () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 7 }), { minLength: 2 });
  const property = fc.property(fc.nat(20), fc.nat(20), sizes, (a, b, counts) => {
    const places = [...placesOf('a', a), ...placesOf('b', b)];
    let before = new Map<string, string[]>();
    for (const count of counts) {
      const members = Array.from({ length: count }, (_, id) => member(`m${id}`, ['a', 'b'], before.get(`m${id}`)));
      const after = new Map([...assignSticky(members, places)].map(([id, share]) => [id, share.map(partitionKey)]));
      const lengths = [...after.values()].map(({ length }) => length);
      expect([...after.values()].flat().toSorted()).toEqual(places.map(partitionKey).toSorted());
      expect(Math.max(...lengths) - Math.min(...lengths)).toBeLessThanOrEqual(1);
      for (const { id, owned } of members) {
        const kept = after.get(id)!.filter((key) => owned.has(key));
        expect(kept).toHaveLength(Math.min(owned.size, after.get(id)!.length));
      }
      before = after;
    }
  });
  fc.assert(property, { seed: 5 });
});

test('a topic that only some members read goes to those, whoever leads', () => {
  const shares = assignSticky(
    [member('old', ['a']), member('new', ['a', 'b'])],
    [...placesOf('a', 2), ...placesOf('b', 2)],
  );
  expect(shares.get('old')).toEqual(placesOf('a', 2).map(() => expect.objectContaining({ topic: 'a' })));
  expect(shares.get('new')).toEqual(placesOf('b', 2));
});
