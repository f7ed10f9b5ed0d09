import { Graph as Sketch, layout } from '@dagrejs/dagre';
import { UserError } from '../errors.ts';
import { type Arrow, type Box, type Graph, shortened } from './model.ts';

/** The columns that all arrows span, together. The time that a layout takes grows much faster than this. */
const MOST_SPAN = 3000;
export const PADDING = 12;
export const LINE_HEIGHT = 16;
/** The fonts are monospaced, so that text can be measured with no browser. */
const [NAME_CHARACTER, LINE_CHARACTER] = [7.9, 6.7];
const LABEL = { width: 56, height: 12, labelpos: 'c' } as const;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A box is placed by its top left corner, and a label by the middle of its baseline. */
export interface Layout extends Size {
  readonly boxes: readonly (Box & Point & Size)[];
  readonly arrows: readonly (Arrow & { readonly points: readonly Point[]; readonly label: Point })[];
}

export function layOut({ boxes, arrows }: Graph): Layout {
  if (spanOf(arrows) > MOST_SPAN)
    throw new UserError('the route has too many long arrows to draw. "graph -o mermaid" has no limit.');
  const sketch = new Sketch().setGraph({
    rankdir: 'LR',
    nodesep: 14,
    edgesep: 10,
    ranksep: 56,
    marginx: 16,
    marginy: 16,
  });
  for (const box of boxes) sketch.setNode(box.id, sizeOf(box));
  // The library puts the last one on top.
  for (const { from, to } of arrows.toReversed()) sketch.setEdge(from, to, { ...LABEL });
  layout(sketch);

  const placed = new Map(
    boxes.map((box) => {
      const { x, y, width, height } = sketch.node(box.id) as Point & Size;
      return [box.id, { ...box, x: x - width / 2, y: y - height / 2, width, height }];
    }),
  );
  const routed = arrows.map((arrow) => {
    const [from, to] = [placed.get(arrow.from)!, placed.get(arrow.to)!];
    const { points, x, y } = sketch.edge(arrow.from, arrow.to) as Point & { points: Point[] };
    const start = { x: from.x + from.width, y: from.y + from.height / 2 };
    return {
      ...arrow,
      points: [start, ...points.slice(1, -1), { x: to.x, y: to.y + to.height / 2 }],
      label: { x, y: y - LABEL.height / 2 },
    };
  });
  const { width, height } = sketch.graph() as Size;
  return { width, height, boxes: [...placed.values()], arrows: routed };
}

function spanOf(arrows: readonly Arrow[]): number {
  const columns = new Map<string, number>();
  const columnOf = (id: string): number => {
    if (!columns.has(id))
      columns.set(id, Math.max(0, ...arrows.flatMap(({ from, to }) => (to === id ? columnOf(from) + 1 : []))));
    return columns.get(id)!;
  };
  return arrows.length > MOST_SPAN
    ? Infinity
    : arrows.reduce((sum, { from, to }) => sum + columnOf(to) - columnOf(from), 0);
}

function sizeOf({ name, lines }: Box): Size {
  const widths = [name.length * NAME_CHARACTER, ...lines.map((line) => shortened(line).length * LINE_CHARACTER)];
  return {
    width: Math.ceil(Math.max(96, ...widths)) + 2 * PADDING,
    height: (lines.length + 1) * LINE_HEIGHT + PADDING,
  };
}
