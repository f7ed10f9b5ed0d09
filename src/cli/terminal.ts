import { styleText } from 'node:util';
import { printable } from '../formats/escape.ts';

export { printable };

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export function jsonLine(content: object): string {
  return `${printable(JSON.stringify(content))}\n`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow';

/** Plain unless the stream is a terminal that wants colour, as it does not under NO_COLOR. */
export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return stream.isTTY && stream.hasColors() ? styleText(style, text, { validateStream: false }) : text;
}

/** Colours the severity in lines of the form file:line:column: error: message. */
export function paintSeverities(text: string, stream?: NodeJS.WriteStream): string {
  return text.replace(/(?<=:\d+:\d+: )(error|warning)(?=: )/g, (word) =>
    paint(word === 'error' ? 'red' : 'yellow', word, stream),
  );
}
