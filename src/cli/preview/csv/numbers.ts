/** Numbers as spreadsheets write them. Pure. */

export type DecimalMark = 'point' | 'comma';

const pattern = (decimal: string, group: string): RegExp =>
  new RegExp(
    `^([-+−]?)(\\d*|[1-9]\\d{0,2}(?:[${group} '’\u00a0\u202f]\\d{3})+)(?:[${decimal}](\\d+))?(e[-+]?\\d+)?$`,
    'i',
  );

const PATTERNS: Record<DecimalMark, RegExp> = { point: pattern('.', ','), comma: pattern(',', '.') };

/** With a point and no groups, or undefined if it is no number with this mark. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  const [, sign = '', whole = '', fraction, exponent = ''] = PATTERNS[mark].exec(text) ?? [];
  if (whole === '' && fraction === undefined) return undefined;
  return `${sign.replace('−', '-')}${whole.replace(/\D/g, '')}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
}
