import type { Duplex } from 'node:stream';
import { type Reply, reply, type Request } from '../../api/inspection.ts';
import { UserError } from '../errors.ts';
import { jsonLinesOf } from '../inspector/lines.ts';

export const ANSWER_WITHIN_MS = 10_000;
const LONGEST_REPLY_MIB = 32;

/** A worker cannot be reached, or has stopped answering. Another may do. */
export class LinkError extends Error {}

/** One connection to a worker. */
export class Channel {
  readonly #connection: Duplex;
  readonly #lines: AsyncGenerator<unknown, void>;

  constructor(connection: Duplex) {
    this.#connection = connection.on('error', () => {});
    this.#lines = jsonLinesOf(connection, LONGEST_REPLY_MIB);
  }

  send(request: Request): void {
    this.#connection.write(`${JSON.stringify(request)}\n`);
  }

  ask(request: Request): Promise<Reply> {
    this.send(request);
    return this.next(ANSWER_WITHIN_MS);
  }

  /** Throws LinkError, or UserError for a refusal. */
  async next(withinMs?: number): Promise<Reply> {
    const giveUp = (): void => void this.#connection.destroy(new Error('it did not answer in time'));
    const timer = withinMs === undefined ? undefined : setTimeout(giveUp, withinMs);
    const { done, value } = await this.#lines
      .next()
      .catch((error: Error) => Promise.reject(new LinkError(error.message)))
      .finally(() => clearTimeout(timer));
    if (done) throw new LinkError('the connection was closed');
    const answer = reply.safeParse(value).data;
    if (answer === undefined) throw new LinkError("its answer cannot be read. Use the workers' release of streamroute");
    if (answer.refusal !== undefined) throw new UserError(answer.refusal);
    return answer;
  }

  close(): void {
    this.#connection.destroy();
  }
}
