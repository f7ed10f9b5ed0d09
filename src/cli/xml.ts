import { printable } from './terminal.ts';

/** For an element's text or an attribute. What XML cannot hold at all is spelt out or replaced. */
export function escapeXml(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
