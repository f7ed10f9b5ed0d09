/** A mistake in the text of an expression, a template or a pattern. */
export class ExpressionError extends Error {
  override readonly name = 'ExpressionError';
  /** Index of the mistake in the text. */
  readonly position: number;

  constructor(message: string, position: number) {
    super(message);
    this.position = position;
  }
}

/** Every record of a topic may fail, and capturing a stack costs more than routing the record. */
class StacklessError extends Error {
  constructor(message: string) {
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = limit;
  }
}

/** An expression has no result for this record. */
export class EvaluationError extends StacklessError {
  override readonly name = 'EvaluationError';
  /** Whether the cause was an absent field or key. */
  readonly missingField: boolean;

  constructor(message: string, missingField = false) {
    super(message);
    this.missingField = missingField;
  }
}

/** Bytes are not in the format that their source declares. */
export class MalformedError extends StacklessError {
  override readonly name = 'MalformedError';
}

const EXCERPT_LENGTH = 40;
const UNPRINTABLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

/** The start of untrusted text, quoted, with nothing that a terminal or a log would act on. */
export function excerpt(text: string): string {
  const quoted = JSON.stringify(text.slice(0, EXCERPT_LENGTH)).replace(
    UNPRINTABLE,
    (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`,
  );
  return text.length > EXCERPT_LENGTH ? `${quoted}...` : quoted;
}
