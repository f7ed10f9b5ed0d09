import { expect, it } from 'vitest';
import { layOut } from '../../src/cli/graph/layout.ts';
import { graphOf } from '../../src/cli/graph/model.ts';
import { Manifest } from '../../src/cli/manifest/manifest.ts';
import { routeYaml, streamroute } from './command.ts';

const ROUTE = routeYaml(`  rules:
    - name: end
      from: [in]
      split: [{name: odd, when: 'value.a == "<b>\`&"'}, {name: rest}]
  sinks: [{name: odd, from: [odd, text], kafka: {topic: 'to-{stream}'}}]`);

function graphWith(rules: number, inputs: (at: number) => string) {
  const list = Array.from(
    { length: rules },
    (_, at) => `{name: r${at}, from: [${inputs(at)}], when: value.n > ${10 ** (at % 9)}}`,
  );
  const manifest = new Manifest(
    'route',
    routeYaml(`  rules: [${list.join(', ')}]\n  sinks: [{name: out, from: [r1, text], log: {}}]`),
  );
  return graphOf(manifest.check(manifest.routes[0]!).plan!);
}

it('prints Mermaid, in which no name or expression is syntax', async () => {
  expect((await streamroute(['graph', '-'], { input: ROUTE })).stdout).toBe(`flowchart LR
  n0(["in<br/>json from in"])
  n1(["text<br/>text from text"])
  n2["end<br/>split"]
  n3("odd<br/>value.a == #34;#60;b#62;#96;#38;#34;")
  n4("rest<br/>all the rest")
  n5[("odd<br/>kafka: to-{stream}")]
  n0 --> n2
  n2 --> n3
  n2 --> n4
  n3 --> n5
  n1 --> n5
`);
});

it('prints an SVG in which an expression stays text', async () => {
  const { stdout } = await streamroute(['graph', '-', '-o', 'svg'], { input: ROUTE });
  expect(stdout).toContain('>value.a == &#34;&#60;b&#62;`&#38;&#34;</text>');
  expect([stdout.match(/class="box /g)!.length, stdout.match(/class="arrow"/g)!.length]).toEqual([6, 5]);
});

it('lays the most rules out from left to right, with no box on another', () => {
  const { boxes, arrows, width, height } = layOut(
    graphWith(256, (at) => (at < 8 ? 'in' : `r${Math.floor(at / 8) - 1}`)),
  );
  const overlaps = boxes.filter((a) =>
    boxes.some(
      (b) => a !== b && a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height,
    ),
  );
  expect(overlaps).toEqual([]);
  expect(
    boxes.filter((box) => box.x < 0 || box.y < 0 || box.x + box.width > width || box.y + box.height > height),
  ).toEqual([]);
  expect(arrows.filter(({ points }) => points[0]!.x >= points.at(-1)!.x)).toEqual([]);
});

it('refuses a graph that would take too long to lay out', () => {
  const earlier = (at: number) => ['in', ...Array.from({ length: at }, (_, each) => `r${each}`)].join();
  expect(() => layOut(graphWith(48, earlier))).toThrow('-o mermaid');
});
