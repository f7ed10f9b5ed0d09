import type { Reason } from '../api/reasons.ts';
import { printable } from '../formats/escape.ts';

/** The record's own fault, which makes it a dead letter. It is returned rather than thrown, as it is no rare thing. */
export class Refusal {
  readonly reason: Reason;
  readonly message: string;

  constructor(reason: Reason, message: string) {
    this.reason = reason;
    this.message = message;
  }
}

/** Text from a record, made short and harmless enough for a message. */
export function quoted(text: string): string {
  return printable(JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text));
}
