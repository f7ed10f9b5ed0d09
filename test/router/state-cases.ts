import { allFields, dedupeModel, type Emit, type Item, type ModelRule } from './state-model.ts';
import { pairModel, runningModel, windowModel } from './state-model.ts';

/** Rules, and the model of them. `span` is their within or window, in milliseconds. */
export interface Case {
  rules: (span: number) => object[];
  /** The streams whose records are compared. */
  streams: string[];
  /** Upstream rules first. The first takes the source's records. */
  model: (span: number, to: (stream: string) => Emit, clock: { now: number }) => ModelRule[];
}

const when = 'value.keep';
const by = 'value.by';
const fields = {
  n: 'count()',
  sum: 'sum(value.x)',
  avg: 'avg(value.x)',
  min: 'min(value.x)',
  max: 'max(value.x)',
  first: 'first(value.id)',
  last: 'last(value.id)',
};
const pair = (span: number) => ({ by, left: 'value.left', right: 'value.right', within: `${span}ms` });
const byOf = ({ value }: Item) => value.by!;
const both =
  (a: Emit, b: Emit): Emit =>
  (item) => {
    a(item);
    b(item);
  };

export const CASES = {
  pair: {
    rules: (span) => [{ name: 'pairs', when, pair: { ...pair(span), expired: 'alone' } }],
    streams: ['pairs', 'alone'],
    model: (span, to) => [pairModel(span, to('pairs'), to('alone'), to('NoMatch'))],
  },
  'pair without an expired stream': {
    rules: (span) => [{ name: 'pairs', when, pair: pair(span) }],
    streams: ['pairs'],
    model: (span, to) => [pairModel(span, to('pairs'), to('Expired'), to('NoMatch'))],
  },
  dedupe: {
    rules: (span) => [{ name: 'once', when, dedupe: { by, within: `${span}ms` } }],
    streams: ['once'],
    model: (span, to) => [dedupeModel(span, to('once'))],
  },
  'running aggregate': {
    rules: () => [{ name: 'totals', when, aggregate: { by, fields } }],
    streams: ['totals'],
    model: (_, to) => [runningModel(to('totals'))],
  },
  'windowed aggregate': {
    rules: (span) => [{ name: 'windows', when, aggregate: { by, window: `${span}ms`, fields } }],
    streams: ['windows'],
    model: (size, to) => [windowModel({ size, by: byOf, fields: allFields }, to('windows'), to('Late'))],
  },
  'windows of windows': {
    rules: (span) => [
      { name: 'windows', when, aggregate: { by, window: `${span}ms`, fields } },
      { name: 'all', from: ['windows'], aggregate: { window: '7ms', fields: { n: 'sum(value.n)' } } },
    ],
    streams: ['all'],
    model(size, to, clock) {
      const sum = (items: Item[]) => ({ n: items.reduce((total, { value }) => total + value.n!, 0) });
      const all = windowModel({ size: 7, by: () => null, fields: sum }, to('all'), to('Late'));
      return [windowModel({ size, by: byOf, fields: allFields }, (item) => all.take(item, clock.now), to('Late')), all];
    },
  },
  'dedupe, pair and window in a chain': {
    rules: (span) => [
      { name: 'once', when, dedupe: { by, within: '1ms' } },
      { name: 'pairs', from: ['once'], pair: { ...pair(span), expired: 'alone' } },
      {
        name: 'counts',
        from: ['pairs', 'alone'],
        aggregate: { by: 'stream', window: '5ms', fields: { n: 'count()' } },
      },
    ],
    streams: ['pairs', 'alone', 'counts'],
    model(span, to, clock) {
      const counting = {
        size: 5,
        by: ({ value }: Item) => ('id' in value ? 'alone' : 'pairs'),
        fields: (items: Item[]) => ({ n: items.length }),
      };
      const counts = windowModel(counting, to('counts'), to('Late'));
      const count: Emit = (item) => counts.take(item, clock.now);
      const pairs = pairModel(span, both(to('pairs'), count), both(to('alone'), count), to('NoMatch'));
      return [dedupeModel(1, (item) => pairs.take(item, clock.now)), pairs, counts];
    },
  },
} satisfies Record<string, Case>;
