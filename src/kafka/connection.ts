import net from 'node:net';
import { giveBuffer } from './buffers.ts';
import { check, ConnectionError, KafkaError, messageOf } from './errors.ts';
import { FrameReader } from './frames.ts';
import { type Reply, Transport } from './kafkajs.ts';
import { ApiVersions } from './protocol/admin.ts';
import type { Api } from './protocol/codec.ts';
import { WireReader, WireWriter } from './protocol/wire.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Response<T> {
  readonly body: T;
  /** Hands the reply's memory back. Bytes in `body` must not be read afterwards. */
  release(): void;
}

const CONNECT_TIMEOUT_MS = 5000;
const CLIENT_ID = Buffer.from('streamroute');
const SOCKET_PROBLEMS = new Map([
  ['ECONNREFUSED', 'connection refused; check the address, and that the broker is up'],
  ['ENOTFOUND', 'no such host; check the address'],
  ['EAI_AGAIN', 'the name cannot be looked up; check the address and DNS'],
]);

/** Every socket reads into this, and its content is copied out before the next read. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** One socket to one broker. Any transport error ends it for good, so stale bytes can never reach a later request. */
export class Connection {
  readonly #address: string;
  readonly #transport: Transport;
  readonly #ready: Promise<void>;
  readonly #frames = new FrameReader((frame) => {
    const reply = { correlationId: frame.readInt32BE(0), size: frame.length, payload: frame.subarray(4) };
    this.#transport.requestQueue.fulfillRequest(reply);
  });
  #versions = new Map<number, { min: number; max: number }>();
  #failure: ConnectionError | undefined;
  #abandonConnect: (error: Error) => void = () => {};

  constructor(address: Address) {
    this.#address = formatAddress(address);
    this.#transport = new Transport({
      ...address,
      connectionTimeout: CONNECT_TIMEOUT_MS,
      socketFactory: ({ onConnect }) => this.#openSocket(address, onConnect),
    });
    this.#ready = this.#connect();
    this.#ready.catch((error: unknown) => this.close(messageOf(error)));
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  async send<Request, Body>(api: Api<Request, Body>, request: Request, timeoutMs: number): Promise<Response<Body>> {
    await this.#ready;
    const range = this.#versions.get(api.key);
    if (!range || api.version < range.min || api.version > range.max) {
      throw new KafkaError(
        `the broker at ${this.#address} does not offer ${api.name} version ${api.version}; Kafka 3.1 or later is needed`,
      );
    }
    return this.#exchange(api, request, timeoutMs);
  }

  close(cause = 'the connection was closed'): ConnectionError {
    this.#failure ??= new ConnectionError(this.#address, cause);
    this.#abandonConnect(this.#failure);
    this.#transport.requestQueue.rejectAll(this.#failure);
    this.#transport.requestQueue.destroy();
    this.#transport.socket?.destroy();
    return this.#failure;
  }

  #openSocket(address: Address, onConnect: () => void): net.Socket {
    const onread = { buffer: readBuffer, callback: (size: number) => this.#receive(readBuffer.subarray(0, size)) };
    const socket = net.connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000, onread });
    // These listeners come before kafkajs' own, so that waiting requests fail with our error.
    socket.on('connect', onConnect);
    socket.on('error', (error: NodeJS.ErrnoException) => {
      this.close(SOCKET_PROBLEMS.get(error.code ?? '') ?? (error.message || error.code));
    });
    socket.on('end', () => this.close('the broker closed the connection'));
    return socket;
  }

  #receive(chunk: Buffer): boolean {
    try {
      this.#frames.push(chunk);
    } catch (error) {
      this.close(messageOf(error));
    }
    return true;
  }

  async #connect(): Promise<void> {
    await new Promise((resolve, reject) => {
      this.#abandonConnect = reject;
      this.#transport.connect().then(resolve, () => this.close(`no connection in ${CONNECT_TIMEOUT_MS / 1000} s`));
    });
    const { body } = await this.#exchange(ApiVersions, {}, CONNECT_TIMEOUT_MS);
    check(body.error, `ask ${this.#address} for its versions`);
    this.#versions = new Map(body.apis.map((range) => [range.key, range]));
  }

  async #exchange<Request, Body>(api: Api<Request, Body>, request: Request, ms: number): Promise<Response<Body>> {
    if (this.#failure) throw this.#failure;
    const correlationId = this.#transport.nextCorrelationId();
    const chunks = frameRequest(api, request, correlationId);
    let timer: NodeJS.Timeout | undefined;
    const { payload } = await new Promise<Reply>((resolve, reject) => {
      this.#transport.requestQueue.push({
        entry: { correlationId, resolve, reject },
        expectResponse: true,
        sendRequest: () => {
          timer = setTimeout(() => this.close(`no answer to ${api.name} in ${ms / 1000} s`), ms);
          this.#write(chunks);
        },
      });
    }).finally(() => clearTimeout(timer));
    return { body: this.#decode(api, payload), release: () => giveBuffer(payload) };
  }

  #write(chunks: readonly Buffer[]): void {
    const socket = this.#transport.socket!;
    socket.cork();
    for (const chunk of chunks) socket.write(chunk);
    socket.uncork();
  }

  #decode<Body>(api: Api<unknown, Body>, payload: Buffer): Body {
    try {
      const input = new WireReader(payload, api.flexible === true);
      for (let tags = api.flexible ? input.uvarint() : 0; tags > 0; tags--) {
        input.uvarint();
        input.raw(input.uvarint());
      }
      const body = api.response.read(input);
      this.#transport.requestQueue.maybeThrottle((body as { throttleMs?: number }).throttleMs ?? 0);
      return body;
    } catch (error) {
      throw this.close(`its answer to ${api.name} cannot be read: ${messageOf(error)}`);
    }
  }
}

function frameRequest<Request>(api: Api<Request, unknown>, request: Request, correlationId: number): Buffer[] {
  const output = new WireWriter(api.flexible === true);
  output.int(0, 4);
  output.int(api.key, 2);
  output.int(api.version, 2);
  output.int(correlationId, 4);
  output.int(CLIENT_ID.length, 2);
  output.raw(CLIENT_ID);
  if (api.flexible) output.uvarint(0);
  api.request.write(output, request);
  const chunks = output.finish();
  chunks[0]!.writeInt32BE(chunks.reduce((size, chunk) => size + chunk.length, -4));
  return chunks;
}
