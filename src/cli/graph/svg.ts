import { escapeXml } from '../xml.ts';
import { type Layout, layOut, LINE_HEIGHT, PADDING, type Point } from './layout.ts';
import { type Graph, shortened } from './model.ts';

export const GRAPH_STYLE = `
.graph { --paper: #fff; --ink: #1f2328; --faint: #59636e; --line: #9aa4af; --source: #ddf4ff; --rule: #f6f8fa; --sink: #dafbe1; }
@media (prefers-color-scheme: dark) {
  .graph { --paper: #0d1117; --ink: #e6edf3; --faint: #a2acb7; --line: #5c6672; --source: #102a43; --rule: #1a2029; --sink: #12301c; }
}
.graph { background: var(--paper); font: 11px ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace; }
.graph text { fill: var(--faint); }
.graph .name { fill: var(--ink); font-size: 13px; font-weight: 600; }
.graph rect { fill: var(--rule); stroke: var(--line); }
.graph .source rect { fill: var(--source); }
.graph .sink rect { fill: var(--sink); }
.graph .branch rect { fill: var(--paper); }
.graph .arrow path { fill: none; stroke: var(--line); stroke-width: 1.2; }
.graph marker path { fill: var(--line); fill: context-stroke; }
`;

const ARROWHEAD =
  '<marker id="head" markerUnits="userSpaceOnUse" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>';

/** For the live page, it has an empty label for each arrow, and leaves its style to a sheet. */
export function svgOf(graph: Graph, use: 'file' | 'page'): string {
  const { width, height, boxes, arrows } = layOut(graph);
  const [wide, high] = [width, height].map(Math.ceil);
  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" class="graph" width="${wide}" height="${high}" viewBox="0 0 ${wide} ${high}" aria-label="The route ${escapeXml(graph.title)}">`,
    ...(use === 'file' ? [`<style>${GRAPH_STYLE}</style>`] : []),
    ARROWHEAD,
    ...arrows.map(
      ({ stream, to, points }) =>
        `<g class="arrow" ${endsOf(stream, to)}><path d="${curveOf(points)}" marker-end="url(#head)"/></g>`,
    ),
    ...(use === 'page'
      ? arrows.map(({ stream, to, label }) => `<text class="flow" ${endsOf(stream, to)} ${placeOf(label)}/>`)
      : []),
    ...boxes.map(boxOf),
    '</svg>',
  ];
  return `${parts.join('\n')}\n`;
}

function boxOf({ id, kind, name, lines, x, y, width, height }: Layout['boxes'][number]): string {
  const lineAt = (at: number): string => placeOf({ x: x + PADDING, y: y + (at + 1) * LINE_HEIGHT + 2 });
  return [
    `<g class="box ${kind}" data-id="${escapeXml(id)}">`,
    `<title>${[name, ...lines].map(escapeXml).join('\n')}</title>`,
    `<rect ${placeOf({ x, y })} width="${width}" height="${height}" rx="6"/>`,
    `<text class="name" ${lineAt(0)}>${escapeXml(name)}</text>`,
    ...lines.map((line, at) => `<text ${lineAt(at + 1)}>${escapeXml(shortened(line))}</text>`),
    '</g>',
  ].join('');
}

function endsOf(stream: string, to: string): string {
  return `data-stream="${escapeXml(stream)}" data-to="${escapeXml(to)}"`;
}

function placeOf({ x, y }: Point): string {
  return `x="${Math.round(x)}" y="${Math.round(y)}"`;
}

/** It is level at each point. */
function curveOf(points: readonly Point[]): string {
  const rounded = points.map(({ x, y }) => ({ x: Math.round(x), y: Math.round(y) }));
  const steps = rounded.map(({ x, y }, at) => {
    const before = rounded[at - 1];
    const middle = before && Math.round((before.x + x) / 2);
    return before ? `C${middle} ${before.y} ${middle} ${y} ${x} ${y}` : `M${x} ${y}`;
  });
  return steps.join('');
}
