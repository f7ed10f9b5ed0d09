/** Something that only a person can mend. The worker reports it, touches nothing, and keeps looking. */
export class StallError extends Error {}
