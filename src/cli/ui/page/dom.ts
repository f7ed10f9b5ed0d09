/** Strings become text nodes here, and the page never builds markup, so no record can become any. */

export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function shape(
  tag: string,
  attributes: Readonly<Record<string, string | number>>,
  ...children: Node[]
): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

export function button(className: string, onClick: () => void, ...children: (Node | string)[]): HTMLElement {
  const made = element('button', className, ...children);
  made.addEventListener('click', onClick);
  return made;
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id)!;
}

/** Leaves alone what has not changed, so that it keeps its focus and can be selected. */
export function fill(id: string, ...children: Node[]): void {
  const { childNodes } = byId(id);
  const isSame =
    childNodes.length === children.length && children.every((child, at) => child.isEqualNode(childNodes[at]!));
  if (!isSame) byId(id).replaceChildren(...children);
}

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });

export const short = (number: number): string => COMPACT.format(number);
export const exact = (number: number): string => (number < 10 ? String(number) : WHOLE.format(number));
