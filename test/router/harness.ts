import { InvalidRouteError, formatProblem } from '../../src/api/problem.ts';
import { recordText } from '../../src/formats/record-text.ts';
import { RawRecord } from '../../src/formats/record.ts';
import { compileRoute, parseRoute, Router } from '../../src/router/index.ts';

/** A route with one JSON source, `in`, and a log sink, unless `spec` says otherwise. */
export function routeOf(spec: object) {
  return {
    apiVersion: 'streamroute.io/v1alpha1',
    kind: 'StreamRoute',
    metadata: { name: 'test' },
    spec: {
      kafka: { brokers: ['kafka:9092'] },
      sources: [{ name: 'in', topics: ['in'] }],
      sinks: [{ name: 'out', log: {} }],
      ...spec,
    },
  };
}

export const planOf = (spec: object) => compileRoute(parseRoute(routeOf(spec)));

export function problemsOf(spec: object): string[] {
  try {
    planOf(spec);
    return [];
  } catch (error) {
    if (!(error instanceof InvalidRouteError)) throw error;
    return error.problems.map(formatProblem);
  }
}

export const sink = (from: string[], topic = '{stream}', more = {}) => ({
  name: 'out',
  from,
  kafka: { topic },
  ...more,
});

type Text = string | Buffer | null;
const bytes = (text: Text) => (text === null ? null : Buffer.from(text));

export function recordOf(value: Text, key: Text = null, headers: [string, Text][] = []) {
  return RawRecord.of(
    { topic: 'in', partition: 3, offset: 7, timestamp: 1_700_000_000_000 },
    { key: bytes(key), value: bytes(value), headers: headers.map(([name, text]) => [Buffer.from(name), bytes(text)]) },
  );
}

/** A router, and a function that gives all that became of one record. */
export function routerOf(spec: object, plan = planOf(spec)) {
  let deliveries: (ReturnType<typeof recordText> & {
    sink: number;
    destination: string;
    path: string;
    record: RawRecord;
  })[] = [];
  let letters: { reason: string; stage: string; path: string; message: string; sink: number | undefined }[] = [];
  const router = new Router(plan, {
    deliver: (index, destination, { record, path }) =>
      void deliveries.push({ sink: index, destination, path, record, ...recordText(record) }),
    deadLetter: ({ reason, stage, path, message }, index) =>
      void letters.push({ reason, stage, path, message, sink: index }),
  });
  const route = (input: RawRecord | object, { source = 0, sinks = -1, count = true } = {}) => {
    deliveries = [];
    letters = [];
    router.route(source, input instanceof RawRecord ? input : recordOf(JSON.stringify(input)), sinks, count);
    return { deliveries, letters };
  };
  const counts = () => Object.fromEntries(plan.streams.map((name, at) => [name, router.counts[at]]));
  return { route, counts };
}
