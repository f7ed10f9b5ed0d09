// oxlint-disable vitest/no-standalone-expect -- `fuzz` makes the test.
import { expect } from 'vitest';
import { type Header, RawRecord } from '../../src/formats/record.ts';
import { type DeadLetter, Follower, Router } from '../../src/router/index.ts';
import { decodeCheckpoint, encodeCheckpoint, LETTERS } from '../../src/worker/checkpoint.ts';
import { deadLetterRecord, readLetter } from '../../src/worker/dead-letter.ts';
import { Ledger } from '../../src/worker/ledger.ts';
import { markOf, readMark } from '../../src/worker/marks.ts';
import { readRedriveMark, redriveRecord, redriveTrail } from '../../src/worker/redrive-record.ts';
import { StallError } from '../../src/worker/stall.ts';
import { planOf, recordOf, sink } from '../router/harness.ts';
import { type Dice, fuzz, refusing } from './fuzz.ts';

const CHECKPOINT =
  'streamroute/1 {"t":"id","r":["route",7],"p":2,"u":["rules",40],"c":{"a":[42,3,9,1],"-":[50,4,9,0]}}';
const VALUES = ['null', '-1', '0.5', '1e999', '9007199254740993', '"1"', '[]', '{}', '"__proto__"', 'true'];

/** Half the time it stays JSON, with one value of another kind. */
function damaged(dice: Dice, text: string) {
  if (dice.oneIn(2)) return dice.mutateText(text, VALUES);
  const { 0: old, index } = dice.pick([...text.matchAll(/"[\w-]*"|\d+|\[[^[\]]*\]|true/g)]);
  return text.slice(0, index) + dice.pick(VALUES) + text.slice(index + old.length);
}

fuzz('damaged checkpoints', 2000, ['read', 'foreign', 'refused'], (dice) => {
  const checkpoint = refusing([StallError], () => decodeCheckpoint(damaged(dice, CHECKPOINT), 'in/0'));
  if (typeof checkpoint !== 'object') return checkpoint ?? 'foreign';
  expect(decodeCheckpoint(encodeCheckpoint(checkpoint), 'in/0')).toEqual(checkpoint);
  expect(checkpoint.cursors.has(LETTERS)).toBe(true);
  for (const { offset, leaderEpoch } of checkpoint.cursors.values()) {
    // Both go into a fetch request.
    expect(Number.isSafeInteger(offset) && offset >= 0 && leaderEpoch === (leaderEpoch | 0)).toBe(true);
  }
  return 'read';
});

fuzz('damaged marks in the ledger', 1000, ['read', 'foreign', 'refused'], (dice) => {
  const place = { topic: 'in', topicId: 'id', partition: 0 };
  const inside = dice.oneIn(2);
  const [key, value] = markOf(place, inside ? damaged(dice, CHECKPOINT) : CHECKPOINT, true);
  const text = inside ? JSON.stringify(value) : damaged(dice, JSON.stringify(value));
  // Parsing needs no cluster.
  const ledger: Ledger = Object.create(Ledger.prototype, { topic: { value: 'ledger' } });
  const mark = refusing([StallError], () => readMark(ledger, new Map([[key, text]]), place));
  if (typeof mark !== 'object') return mark ?? 'foreign';
  expect(mark).toMatchObject({ open: expect.any(Boolean), checkpoint: { topicId: 'id' } });
  return 'read';
});

const plan = planOf({
  rules: [
    { name: 'each', forEach: 'value.list', map: { value: '{"n": 1 / item.n, "to": item.to}' } },
    { name: 'once', from: ['each'], dedupe: { by: 'value.to', within: '1s' } },
  ],
  sinks: [sink(['each', 'once'], '{value.to}{timestamp}')],
});
const letters: RawRecord[] = [];
const keep = (letter: DeadLetter) => void letters.push(deadLetterRecord(letter, 0));
const router = new Router(plan, { deliver() {}, deadLetter: keep });
for (const value of ['{', '{}', '{"list":[{"n":1,"to":"a"},{},{"n":1,"to":null}]}']) {
  router.route(0, recordOf(value, 'k', [['trace', '1']]), -1, true);
  router.feedRules(-1);
}
const NOTES = '/ /* /? [0] [999999999] in each once rule/once sink/out source/in 9999999999999999999 - , AgY='.split(
  ' ',
);
const follower = new Follower(plan, { deliver() {}, deadLetter: (letter) => void deadLetterRecord(letter, 0) });

fuzz('damaged redrive records', 3000, ['foreign', 'newer', 'no letter', 'no trail', 'followed'], (dice) => {
  const sound = redriveRecord(dice.pick(letters), 'id', 0);
  const headers = sound.headers();
  const at = dice.below(headers.length);
  const [name, value] = headers[at]!;
  const other = at === headers.length - 1 ? damaged(dice, String(value)) : dice.mutateText(String(value), NOTES);
  const added: Header = [
    Buffer.from(`streamroute.${dice.pick(['taken', 'result', 'truncated'])}`),
    Buffer.from(dice.pick(NOTES)),
  ];
  headers.splice(
    at,
    1,
    ...dice.pick<Header[]>([
      [[name, Buffer.from(other)]],
      [[name, Buffer.from(other)]],
      [[name, null]],
      [],
      [added, [name, value]],
    ]),
  );
  const record = RawRecord.of(sound, { key: sound.key(), value: sound.value(), headers });

  const mark = readRedriveMark(record);
  if (typeof mark === 'string') return mark;
  const letter = readLetter(record);
  if (typeof letter === 'string') return 'no letter';
  const trail = redriveTrail(plan, letter);
  expect(typeof trail === 'string' ? trail : '').not.toMatch(/NaN bytes/);
  if (typeof trail === 'string') return 'no trail';
  follower.follow(trail, letter, -1, -1);
  return 'followed';
});
