/** Why a record is a dead letter. */
export const REASONS = [
  'Malformed',
  'ExpressionFailed',
  'NoMatch',
  'InvalidDestination',
  'UnknownDestination',
  'TooLarge',
  'Rejected',
  'Late',
  'Expired',
] as const;

export type Reason = (typeof REASONS)[number];
