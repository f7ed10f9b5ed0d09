// Control characters, line separators, and the marks that reorder text.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text that cannot move the cursor or pass for another line. JSON stays JSON, with the same meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escapeUnit);
}

/** One UTF-16 unit, as JSON spells it. */
export function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
