import { ApiError } from './transport.ts';

const FIRST_MS = 100;
const LONGEST_MS = 30_000;

/** The wait after so many failures in a row: doubling, spread so that retries do not bunch, and as the server asks. */
export function backoffMs(failures: number, error?: unknown): number {
  const doubled = Math.min(FIRST_MS * 2 ** (failures - 1), LONGEST_MS);
  const asked = error instanceof ApiError ? Math.min(error.retryAfterMs, LONGEST_MS) : 0;
  return Math.max(asked, doubled * (0.75 + Math.random() / 4));
}
