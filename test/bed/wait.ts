import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = false | 0 | '' | null | undefined;

/**
 * Polls until the condition gives something truthy, and returns that. A condition that throws counts as not met yet,
 * and its last error is reported if the time (in milliseconds) runs out.
 */
export async function waitFor<T>(
  description: string,
  condition: () => T | Promise<T>,
  { timeout = 60_000 }: { timeout?: number } = {},
): Promise<Exclude<T, Falsy>> {
  const deadline = Date.now() + timeout;
  for (let pause = 20; ; pause = Math.min(pause * 1.5, 500)) {
    let cause: unknown;
    try {
      const result = await condition();
      if (result) return result as Exclude<T, Falsy>;
    } catch (error) {
      cause = error;
    }
    if (Date.now() >= deadline) {
      const reason = cause instanceof Error ? `: ${cause.message}` : '';
      throw new Error(`Waited ${timeout / 1000} s in vain for ${description}${reason}`, { cause });
    }
    await sleep(pause);
  }
}

/** A name no other test uses. The suffix is legal in topics, groups and Kubernetes objects. */
export function uniqueName(prefix: string): string {
  return `${prefix}-${randomBytes(4).toString('hex')}`;
}
