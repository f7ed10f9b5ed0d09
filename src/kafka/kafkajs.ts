/** The only file that reaches into kafkajs, which is pinned to one version for that reason. */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';

export interface Reply {
  readonly payload: Buffer;
}

interface QueuedRequest {
  entry: { correlationId: number; resolve(reply: Reply): void; reject(error: Error): void };
  expectResponse: true;
  sendRequest(): void;
}

declare class RequestQueueShape {
  constructor(options: object);
  pending: unknown[];
  push(request: QueuedRequest): void;
  fulfillRequest(reply: Reply & { correlationId: number; size: number }): void;
  maybeThrottle(ms: number): void;
  scheduleCheckPendingRequests(): void;
  waitForPendingRequests(): Promise<void>;
  rejectAll(error: Error): void;
  destroy(): void;
}

declare class ConnectionShape {
  constructor(options: object);
  requestQueue: RequestQueueShape;
  socket: Socket | undefined;
  connect(): Promise<unknown>;
  nextCorrelationId(): number;
}

const require = createRequire(import.meta.url);
const BaseConnection = require('kafkajs/src/network/connection.js') as typeof ConnectionShape;
const BaseQueue = require('kafkajs/src/network/requestQueue/index.js') as typeof RequestQueueShape;

export const { errorCodes } = require('kafkajs/src/protocol/error.js') as {
  errorCodes: readonly { code: number; type: string; message: string }[];
};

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

const { SCRAM, DIGESTS } = require('kafkajs/src/broker/saslAuthenticator/scram.js') as {
  SCRAM: new (...parts: unknown[]) => { authenticate(): Promise<void> };
  DIGESTS: Record<'SHA256' | 'SHA512', unknown>;
};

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
