import { expect, test } from 'vitest';
import { judge, judgeLetters, WANTED } from './check.ts';
import { FAULTS, scheduleOf, USUAL_FAULTS } from './schedule.ts';

const sourceOf = (ids: number[], perishable: number[] = []) => ({
  written: new Map(ids.map((id, offset) => [id, { lane: `in/${id % 2}`, offset, main: true }])),
  perishable: new Set(perishable),
});
const inOrder = (...ids: number[]) => ids.map((id) => ({ id, lane: 0 }));

test('the checker finds what is lost, repeated, out of order or astray', () => {
  const source = sourceOf([1, 2, 3, 4, 5, 1009], [7, 8]);
  expect(judge(source, inOrder(2, 1, 3, 4, 5, 7), WANTED.kafka)).toEqual({
    lost: [],
    repeated: [],
    outOfOrder: [],
    astray: [],
  });
  expect(judge(source, inOrder(3, 1, 2, 2, 5, 6, 7, 7, 1009), WANTED.kafka)).toEqual({
    lost: [4],
    repeated: [2, 7],
    outOfOrder: [1],
    astray: [6, 1009],
  });
});

test('the checker finds dead letters that are missing, repeated or wrong', () => {
  const letter = (id: number, kind: string) => ({ id, kind, message: '' });
  const letters = [
    letter(1009, 'source Malformed'),
    letter(1009, 'source Malformed'),
    letter(10_008, 'sink/postgres Rejected'),
    letter(1, 'sink/postgres Rejected'),
    letter(2, 'sink/kafka TooLarge'),
  ];
  expect(judgeLetters(sourceOf([1, 2, 1009, 10_008]), letters)).toMatchObject({
    lost: [10_008],
    repeated: [1009],
    astray: [1, 2],
  });
});

test('a seed always gives the same faults, and three seeds in a row give every kind', () => {
  expect(scheduleOf(5, USUAL_FAULTS)).toEqual(scheduleOf(5, USUAL_FAULTS));
  expect(scheduleOf(5, USUAL_FAULTS)).not.toEqual(scheduleOf(6, USUAL_FAULTS));
  const drawn = [1, 2, 3].flatMap((seed) => scheduleOf(seed, USUAL_FAULTS).flat()).map(({ fault }) => fault);
  expect(new Set(drawn)).toEqual(new Set(Object.keys(FAULTS)));
});
