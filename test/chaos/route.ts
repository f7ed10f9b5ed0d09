import type { Stage } from './stage.ts';
import { GROUPS } from './records.ts';

export const PARTITIONS = 6;
export const COLUMNS = "arrival bigint default nextval('arrivals'), id bigint, n int";

/** One run's own topics, schema, index and directory. */
export function namesOf(name: string) {
  return {
    name,
    group: `${name}.group`,
    /** The sources: the main one, a compacted one, and one whose records are removed under the route. */
    main: `${name}-main`,
    compacted: `${name}-compacted`,
    brief: `${name}-brief`,
    out: `${name}-out`,
    totals: `${name}-totals`,
    letters: `${name}-letters`,
    schema: name.replaceAll('-', '_'),
  };
}

export type Names = ReturnType<typeof namesOf>;

export function routeOf(names: Names, brokers: string[], search: string): object {
  const all = ['main', 'compacted', 'brief'];
  const database = { uri: { secretKeyRef: { name: 'database', key: 'uri' } }, schema: names.schema };
  const spec = {
    kafka: { brokers, group: names.group },
    commitInterval: '250ms',
    deadLetter: { topic: names.letters },
    sources: [
      { name: 'main', topics: [names.main] },
      { name: 'compacted', topics: [names.compacted] },
      { name: 'brief', topics: [names.brief], onDataLoss: 'Skip' },
    ],
    rules: [
      { name: 'searched', when: 'value.id % 8 == 0' },
      {
        name: 'totals',
        from: ['main'],
        aggregate: { by: `value.id % ${GROUPS}`, fields: { sum: 'sum(value.id)' } },
      },
      {
        name: 'pairs',
        from: ['main'],
        when: 'has(value.pair)',
        pair: { by: 'value.pair', left: 'value.left', right: '!value.left', within: '1d' },
        map: { value: "{'id': value.left.id, 'n': value.right.id - value.left.id}" },
      },
    ],
    sinks: [
      { name: 'kafka', from: all, kafka: { topic: names.out } },
      { name: 'postgres', from: all, postgres: { ...database, table: 'events' } },
      { name: 'search', from: ['searched'], elasticsearch: { urls: [search], index: names.name } },
      { name: 'files', from: all, files: { claimName: 'volume', path: names.name, roll: { size: '1Mi', idle: '3s' } } },
      // One rule's results go straight to their sink, and the other's through their topic.
      { name: 'totals', from: ['totals'], kafka: { topic: names.totals } },
      { name: 'pairs', from: ['pairs'], postgres: { ...database, table: 'pairs' } },
    ],
  };
  return { apiVersion: 'streamroute.io/v1alpha1', kind: 'StreamRoute', metadata: { name: names.name }, spec };
}

export const COMPACTION = { 'cleanup.policy': 'compact', 'segment.ms': 300, 'min.cleanable.dirty.ratio': 0.01 };

export async function makeDestinations({ admin, postgres, search }: Stage, names: Names): Promise<void> {
  const index = {
    settings: { number_of_replicas: 0, refresh_interval: -1 },
    mappings: { dynamic: false, properties: { id: { type: 'long' }, n: { type: 'integer' } } },
  };
  await Promise.all([
    ...[names.main, names.out].map((topic) => admin.createTopic(topic, { partitions: PARTITIONS })),
    ...[names.brief, names.totals, names.letters].map((topic) => admin.createTopic(topic)),
    admin.createTopic(names.compacted, { config: COMPACTION }),
    postgres.psql(
      `create schema ${names.schema}; set search_path to ${names.schema}; create sequence arrivals;
       create table events (${COLUMNS}); create table dropped (${COLUMNS}); create table pairs (${COLUMNS})`,
    ),
    search.request('PUT', `/${names.name}`, index),
  ]);
}
