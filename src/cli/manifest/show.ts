import { printable } from '../terminal.ts';
import type { Note } from './yaml.ts';

const EXCERPT_WIDTH = 100;

export interface FileText {
  readonly label: string;
  readonly text: string;
  /** Was put at the start of some lines, and is not in the file. */
  readonly marker?: string | undefined;
}

/** As compilers do: the place, the message, and the line with a caret under it. */
export function showNote({ label, text, marker = '' }: FileText, severity: string, { offset, message }: Note): string {
  const before = text.slice(0, offset).split('\n');
  const line = before.at(-1)!;
  const lead = line.startsWith(marker) ? line.slice(marker.length) : line;
  const heading = `${label}:${before.length}:${lead.length + 1}: ${severity}: ${message}`;
  const shown = (part: string): string => printable(part.replaceAll('\t', ' '));
  const left = shown(lead.slice(-EXCERPT_WIDTH).trimStart());
  const right = shown(/.*/.exec(text.slice(offset, offset + EXCERPT_WIDTH))![0]);
  return `${printable(heading)}\n    ${left}${right}\n    ${' '.repeat(left.length)}^`;
}
