import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RawRecord } from '../../src/formats/record.ts';
import type { Entry, Store } from '../../src/sinks/contract.ts';
import { Demultiplexer } from '../../src/sinks/demultiplexer.ts';
import { Refusal } from '../../src/sinks/refusal.ts';

function entry(offset: number): Entry<undefined> {
  const record = RawRecord.of(
    { topic: 't', partition: 0, offset, timestamp: 0 },
    { key: null, value: null, headers: [] },
  );
  return {
    delivery: { record, source: record, path: 'in' },
    extra: undefined,
    partition: { topic: 't', topicId: 'id', partition: 0 },
    offset,
  };
}

function setUp(maxOpen: number, direct = false) {
  const seen = { written: new Map<string, number[]>(), refused: [] as number[], opened: 0, open: 0, mostOpen: 0 };
  const store: Store<undefined> = {
    async open(name) {
      if (name === 'unknown') return new Refusal('UnknownDestination', 'no such place');
      seen.opened++;
      seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
      const buffered: number[] = [];
      return {
        write: ({ delivery }) => void buffered.push(delivery.source.offset),
        async flush() {
          if (name === 'broken') throw new Error('broken');
          seen.written.set(name, [...(seen.written.get(name) ?? []), ...buffered.splice(0)]);
        },
        close: async () => {
          seen.open--;
        },
      };
    },
  };
  const refuse = ({ delivery }: Entry) => void seen.refused.push(delivery.source.offset);
  return {
    seen,
    demultiplexer: new Demultiplexer(store, { maxOpen, direct, refuse, onOpen: () => {}, onFlushed: () => {} }),
  };
}

test('each destination gets its entries in order, with no more writers open than allowed', async () => {
  const batches = fc.array(fc.array(fc.constantFrom('a', 'b', 'c', 'd', 'e')));
  const property = fc.asyncProperty(
    batches,
    fc.integer({ min: 1, max: 6 }),
    fc.boolean(),
    async (all, maxOpen, direct) => {
      const { seen, demultiplexer } = setUp(maxOpen, direct);
      const wanted = new Map<string, number[]>();
      let offset = 0;
      for (const batch of all) {
        for (const name of batch) {
          wanted.set(name, [...(wanted.get(name) ?? []), offset]);
          demultiplexer.add(name, entry(offset++));
        }
        await demultiplexer.flush();
      }
      await demultiplexer.close();
      expect(seen.written).toEqual(wanted);
      expect(seen.mostOpen).toBeLessThanOrEqual(maxOpen);
      expect(seen.open).toBe(0);
      expect(maxOpen < wanted.size || seen.opened === wanted.size).toBe(true);
    },
  );
  await fc.assert(property, { seed: 6 });
});

test('the writer that was used longest ago is the one evicted', async () => {
  const { seen, demultiplexer } = setUp(2);
  for (const [offset, name] of ['a', 'b', 'a', 'c', 'a'].entries()) {
    demultiplexer.add(name, entry(offset));
    await demultiplexer.flush();
  }
  expect(seen.opened).toBe(3);
});

test.each([1, 10])('with %i open, one failure does not stop the others being flushed', async (maxOpen) => {
  const { seen, demultiplexer } = setUp(maxOpen);
  for (const [offset, name] of ['a', 'broken', 'unknown', 'b'].entries()) demultiplexer.add(name, entry(offset));
  await expect(demultiplexer.flush()).rejects.toThrow('broken');
  expect([Object.fromEntries(seen.written), seen.refused]).toEqual([{ a: [0], b: [3] }, [2]]);
});
