/** The only file that reaches into kafkajs, which is pinned to one version for that reason. */
import type { Socket } from 'node:net';
import scramParts from 'kafkajs/src/broker/saslAuthenticator/scram.js';
import BaseConnection from 'kafkajs/src/network/connection.js';
import BaseQueue from 'kafkajs/src/network/requestQueue/index.js';
import errors from 'kafkajs/src/protocol/error.js';

export interface Reply {
  readonly payload: Buffer;
}

export const { errorCodes } = errors;

const quiet = (): void => {};
const logger = { namespace: (): unknown => logger, debug: quiet, info: quiet, warn: quiet, error: quiet };

/** The original re-arms a timer with a negative delay for ever, which costs a twentieth of a core. */
class RestingQueue extends BaseQueue {
  override scheduleCheckPendingRequests(): void {
    if (this.pending.length > 0) super.scheduleCheckPendingRequests();
  }
}

export interface TransportOptions {
  readonly host: string;
  readonly port: number;
  readonly connectionTimeout: number;
  socketFactory(options: { onConnect: () => void }): Socket;
}

/** Timeouts are left to the caller, since kafkajs' own leave the socket open. */
export class Transport extends BaseConnection {
  constructor(options: TransportOptions) {
    const shared = { logger, enforceRequestTimeout: false, requestTimeout: 0 };
    super({ ...options, ...shared });
    this.requestQueue = new RestingQueue(shared);
  }
}

interface ScramStep {
  request: { encode(): Promise<Buffer> };
  response: { parse(message: Buffer): Promise<unknown> };
}

const { SCRAM, DIGESTS } = scramParts;

/** Holds SCRAM's conversation through `say`, and checks the broker's proof. What `say` throws comes out reworded. */
export function scram(
  digest: keyof typeof DIGESTS,
  login: { readonly username: string; readonly password: string },
  say: (message: Buffer) => Promise<Buffer>,
): Promise<void> {
  // kafkajs puts a length before each message.
  const step = async ({ request, response }: ScramStep): Promise<unknown> =>
    response.parse(await say((await request.encode()).subarray(4)));
  return new SCRAM(login, '', 0, logger, step, DIGESTS[digest]).authenticate();
}
