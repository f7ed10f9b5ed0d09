/** A failure that the user can mend. Only its message is shown, and the exit status is 1. */
export class UserError extends Error {}

/** A wrong flag or argument. Only its message is shown, and the exit status is 2. */
export class UsageError extends Error {}
