import { type Box, type Graph, shortened } from './model.ts';

const BRACKETS: Record<Box['kind'], readonly [string, string]> = {
  source: ['([', '])'],
  rule: ['[', ']'],
  branch: ['(', ')'],
  sink: ['[(', ')]'],
};

/** Boxes are numbered, since a name may be one of Mermaid's own words, such as end. */
export function mermaidOf({ boxes, arrows }: Graph): string {
  const ids = new Map(boxes.map(({ id }, at) => [id, `n${at}`]));
  const nodes = boxes.map(({ id, kind, name, lines }) => {
    const [open, close] = BRACKETS[kind];
    return `${ids.get(id)}${open}"${[name, ...lines.map(shortened)].map(escape).join('<br/>')}"${close}`;
  });
  const edges = arrows.map(({ from, to }) => `${ids.get(from)} --> ${ids.get(to)}`);
  return `${['flowchart LR', ...nodes, ...edges].join('\n  ')}\n`;
}

/** Mermaid reads a label as HTML and as Markdown. */
function escape(text: string): string {
  return text.replace(/[^\p{L}\p{N} .,:='(){}/…-]/gu, (character) => `#${character.codePointAt(0)};`);
}
