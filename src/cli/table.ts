import { paint, printable, type Style } from './terminal.ts';

/** A number stands to the right of its column. */
export type Cell = string | number | { readonly text: string; readonly style: Style };

export function table(
  head: readonly string[],
  rows: readonly (readonly Cell[])[],
  write: (number: number) => string = String,
): string {
  if (rows.length === 0) return '';
  const lines = [head.map((text): Cell => ({ text, style: 'bold' })), ...rows];
  const textOf = (cell: Cell): string =>
    typeof cell === 'number' ? write(cell) : printable(typeof cell === 'string' ? cell : cell.text);
  const widths = head.map((_, at) => Math.max(...lines.map((cells) => textOf(cells[at]!).length)));
  const isNumeric = head.map((_, at) => rows.some((cells) => typeof cells[at] === 'number'));
  const render = (cell: Cell, at: number): string => {
    const text = textOf(cell);
    const gap = ' '.repeat(widths[at]! - text.length);
    const painted = typeof cell === 'object' ? paint(cell.style, text) : text;
    return isNumeric[at] ? gap + painted : painted + gap;
  };
  return lines.map((cells) => `${cells.map(render).join('   ').trimEnd()}\n`).join('');
}
