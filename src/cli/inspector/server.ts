/** Serves what status, tap and ui ask of a worker. It is not HTTP, so no web page can ask. */

import { once } from 'node:events';
import { createServer, type ListenOptions, type Socket } from 'node:net';
import { type Reply, request, type Request } from '../../api/inspection.ts';
import { messageOf } from '../../kafka/errors.ts';
import { LOOPBACK } from '../../worker/http.ts';
import type { Logger } from '../../worker/logger.ts';
import { listenFailure } from '../listen.ts';
import { jsonLinesOf } from './lines.ts';
import { claimSocket } from './local-sockets.ts';

const MOST_CONNECTIONS = 32;
const MOST_UNSENT_BYTES = 2 ** 20;
const LONGEST_REQUEST_MIB = 1 / 16;
const IDLE_MS = 60_000;

/** Whoever asked. */
export interface Asker {
  send(reply: Reply): void;
  /** Whether much is yet to be sent. */
  isBusy(): boolean;
  caughtUp(): Promise<void>;
  readonly gone: AbortSignal;
}

/** What it throws is sent as a refusal. */
export type Answer = (request: Request, asker: Asker) => Promise<void> | void;

export interface Inspector {
  close(): void;
}

export function inspectOnPort(port: number, answer: Answer): Promise<Inspector> {
  const address = { host: LOOPBACK, port };
  return serve(address, answer).catch((error: unknown) => {
    throw listenFailure(address, '--inspect', error);
  });
}

/** A worker is of use without this, as it is in a container that can write no file. */
export async function inspectLocally(group: string, answer: Answer, log: Logger): Promise<Inspector | undefined> {
  try {
    return await serve({ path: claimSocket(group) }, answer);
  } catch (error) {
    log.info(`status, tap and ui cannot find this worker: ${messageOf(error)}`);
    return undefined;
  }
}

/** It never keeps the process alive. */
async function serve(address: ListenOptions, answer: Answer): Promise<Inspector> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    void converse(socket, answer);
  });
  server.maxConnections = MOST_CONNECTIONS;
  await once(server.unref().listen(address), 'listening');
  server.on('error', () => {});
  return {
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function converse(socket: Socket, answer: Answer): Promise<void> {
  const gone = new AbortController();
  socket.on('error', () => {}).on('close', () => gone.abort());
  socket.on('timeout', () => socket.destroy()).setTimeout(IDLE_MS);
  const asker: Asker = {
    send: (reply) => void socket.write(`${JSON.stringify(reply)}\n`),
    isBusy: () => socket.writableLength > MOST_UNSENT_BYTES,
    async caughtUp() {
      if (socket.writableNeedDrain) await once(socket, 'drain', { signal: gone.signal });
    },
    gone: gone.signal,
  };
  try {
    for await (const line of jsonLinesOf(socket, LONGEST_REQUEST_MIB)) {
      socket.setTimeout(0);
      await answerLine(line, answer, asker);
      socket.setTimeout(IDLE_MS);
      await asker.caughtUp();
    }
  } catch {
    socket.destroy();
  }
}

async function answerLine(line: unknown, answer: Answer, asker: Asker): Promise<void> {
  const asked = request.safeParse(line).data;
  try {
    if (asked === undefined)
      throw new Error("the worker does not know this request. Use the workers' release of streamroute");
    await answer(asked, asker);
  } catch (error) {
    asker.send({ refusal: messageOf(error) });
  }
}
