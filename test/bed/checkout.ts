import { fileURLToPath } from 'node:url';

/** The repository's root folder. */
export const checkout = fileURLToPath(new URL('../..', import.meta.url));
