import { describe, expect, it } from 'vitest';
import { Manifest } from '../../src/cli/manifest/manifest.ts';
import { routeOf } from '../router/harness.ts';
import { routeYaml } from './command.ts';

function errorsOf(text: string) {
  const manifest = new Manifest('r.yaml', text);
  return [...manifest.syntaxErrors, ...manifest.routes.flatMap((route) => manifest.check(route).errors)];
}

const withRule = (field: string) =>
  routeYaml(`  sinks: [{name: out, from: [a], log: {}}]\n  rules:\n    - name: a\n      ${field}`);
const withKafka = (field: string) => routeYaml(`  sinks:\n    - name: out\n      kafka:\n        ${field}`);

/** Takes the marker out of a text, and gives the line and column where it stood. */
function marked(text: string) {
  const before = text.slice(0, text.indexOf('▶')).split('\n');
  return { text: text.replace('▶', ''), place: `r.yaml:${before.length}:${before.at(-1)!.length + 1}: error: ` };
}

describe('a mistake is shown at its place, with a remedy', () => {
  it.each([
    [withRule('▶wen: x'), 'Did you mean "when"?'],
    [withRule('from: [text, ▶txet]'), 'Did you mean "text"?'],
    [withRule('when: value.a > 1 && ▶vlaue.b'), 'vlaue'],
    [withRule("when: 'key == ''a'' || ▶vlaue'"), 'vlaue'],
    [withRule('when: "key == \\"\\u00e9\\"\\n\\t|| ▶vlaue"'), 'vlaue'],
    [withRule('when: >- # why\n        value.a > 1 &&\n\n          ▶vlaue.b'), 'vlaue'],
    [withRule('when: |\n        value.a > 1 &&\n        ▶vlaue.b').replaceAll('\n', '\r\n'), 'vlaue'],
    [withRule('when: value.a > 1\n        && ▶vlaue.b'), 'vlaue'],
    [withRule('map:\n        set:\n          a.b: 1 + ▶vlaue'), 'vlaue'],
    [withRule('<<: {when: ▶vlaue}'), 'vlaue'],
    [withRule('when: ▶!tombstone'), 'when: "!tombstone"'],
    [withRule('when: ▶! tombstone'), 'when: "! tombstone"'],
    [withRule('when: ▶!tombstone && has(value.a)'), 'when: "!tombstone && has(value.a)"'],
    [withRule('when: ▶!has(value.a)'), 'when: "!has(value.a)"'],
    [withRule('when: ▶value.a ? true : false'), 'when: "value.a ? true : false"'],
    [withRule("map:\n        value: ▶{'a': value.a}"), `value: "{'a': value.a}"`],
    [withRule('map:\n        set:\n          ▶y: value.a'), 'reads the name y as true'],
    [routeYaml('  sinks: [{name: out, kafka: {topic: a, ▶compression: &a [*a]}}]'), 'They are none, gzip'],
    [`{"kind":"Secret"}\n${JSON.stringify(routeOf({ replicas: -1 })).replace('-1', '▶-1')}`, 'at least 0'],
    [withRule('when: a\n      ▶when: b'), 'given twice'],
    [withKafka('topic: ▶{stream}'), 'topic: "{stream}"'],
    [withKafka('topic: {stream}▶-events'), 'topic: "{stream}-events"'],
    [withKafka('topic: ▶no'), 'topic: "no"'],
    [withKafka('topic: a\n        partition: ▶0'), 'partition: "0"'],
    [withKafka('topic: logs-{▶vlaue.app}'), 'vlaue'],
    [withKafka('topic: ▶not a topic'), 'spec.sinks[0].kafka.topic'],
    [withKafka('topic: ▶in'), 'spec.sinks[0].kafka.topic'],
    [withKafka('compression: gzip').replace('      kafka:', '      ▶kafka:'), 'topic: is missing'],
    [withKafka('topic: a').replace('StreamRoute', '▶Streamroute'), 'must be StreamRoute'],
    [`▶${withKafka('topic: *absent')}`, 'Check the anchors'],
  ])('%#', (source, remedy) => {
    const { text, place } = marked(source);
    const errors = errorsOf(text);
    expect(errors).toHaveLength(1);
    expect(errors[0]!.slice(0, place.length)).toBe(place);
    expect(errors[0]!.split('\n')[0]).toContain(remedy);
  });
});

describe('a file is read as kubectl reads it', () => {
  it.each(['2026-01-31', 'e1', '1.2.3', '.a'])('%s is a string', (topic) => {
    expect(errorsOf(withKafka(`topic: ${topic}`))).toEqual([]);
  });

  it('with the booleans of YAML 1.1, and times and ports as strings', () => {
    const text = withRule('distinct: yes')
      .replace('topics: [in]', 'topics: [in], startFrom: 2026-01-31T00:00:00Z')
      .replace('kafka:9092', '1:30');
    const manifest = new Manifest('r.yaml', text);
    expect(manifest.check(manifest.routes[0]!).plan!.route.spec).toMatchObject({
      kafka: { brokers: ['1:30'] },
      sources: [{ startFrom: '2026-01-31T00:00:00Z' }, {}],
      rules: [{ distinct: true }],
    });
  });

  it('with routes among other documents, and in lists', () => {
    const item = (name: string) => ({ apiVersion: 'streamroute.io/v1alpha1', kind: 'StreamRoute', metadata: { name } });
    const list = JSON.stringify({ kind: 'List', items: [{ kind: 'Secret' }, item('b'), item('c')] }, null, '\t');
    const text = ['# nothing', 'kind: ConfigMap\ndata: {on: !x y}', routeYaml('', 'a'), list].join('\n---\n');
    const { routes, syntaxErrors } = new Manifest('r.yaml', text);
    expect({ names: routes.map(({ name }) => name), syntaxErrors }).toEqual({
      names: ['a', 'b', 'c'],
      syntaxErrors: [],
    });
  });
});
