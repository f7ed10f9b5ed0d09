// The parts of kafkajs that kafkajs.ts uses, for which it has no types.

declare module 'kafkajs/src/network/requestQueue/index.js' {
  interface QueuedRequest {
    entry: { correlationId: number; resolve(reply: { payload: Buffer }): void; reject(error: Error): void };
    expectResponse: true;
    sendRequest(): void;
  }

  export default class RequestQueue {
    constructor(options: object);
    pending: unknown[];
    push(request: QueuedRequest): void;
    fulfillRequest(reply: { payload: Buffer; correlationId: number; size: number }): void;
    maybeThrottle(ms: number): void;
    scheduleCheckPendingRequests(): void;
    waitForPendingRequests(): Promise<void>;
    rejectAll(error: Error): void;
    destroy(): void;
  }
}

declare module 'kafkajs/src/network/connection.js' {
  import type { Socket } from 'node:net';
  import type RequestQueue from 'kafkajs/src/network/requestQueue/index.js';

  export default class Connection {
    constructor(options: object);
    requestQueue: RequestQueue;
    socket: Socket | undefined;
    connect(): Promise<unknown>;
    nextCorrelationId(): number;
  }
}

declare module 'kafkajs/src/protocol/error.js' {
  const errors: { errorCodes: readonly { code: number; type: string; message: string }[] };
  export default errors;
}

declare module 'kafkajs/src/broker/saslAuthenticator/scram.js' {
  const scram: {
    SCRAM: new (...parts: unknown[]) => { authenticate(): Promise<void> };
    DIGESTS: Record<'SHA256' | 'SHA512', unknown>;
  };
  export default scram;
}
