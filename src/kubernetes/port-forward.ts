import { Duplex, PassThrough, Writable } from 'node:stream';
import { type KubeConfig, PortForward } from '@kubernetes/client-node';
import type { ObjectName } from './resource.ts';
import { ApiError } from './transport.ts';

/** The part of a WebSocket that is used. */
interface Tunnel {
  on(event: 'message' | 'close', listener: () => void): unknown;
  pause(): void;
  resume(): void;
  terminate(): void;
}

/** A connection to a port on a pod's loopback, through the API server. Throws ApiError if that refuses. */
export async function forwardPort(
  config: KubeConfig,
  { namespace, name }: ObjectName,
  port: number,
  timeoutMs: number,
): Promise<Duplex> {
  const [sent, received] = [new PassThrough(), new PassThrough()];
  const connection = Duplex.from({ writable: sent, readable: received }).on('error', () => {});
  const faults = new Writable({
    write(text: Buffer, _encoding, done): void {
      if (text.length > 0) connection.destroy(new Error(text.toString()));
      done();
    },
  });
  const forwarder = new PortForward(withHandshakeTimeout(config, timeoutMs));
  const tunnel = (await forwarder.portForward(namespace, name, [port], received, faults, sent).catch(refuse)) as Tunnel;
  tunnel.on('message', () => received.writableNeedDrain && tunnel.pause());
  tunnel.on('close', () => received.end());
  received.on('drain', () => tunnel.resume());
  return connection.on('close', () => tunnel.terminate());
}

/** The library has no timeout, but it hands the WebSocket whatever options the configuration sets. */
function withHandshakeTimeout(config: KubeConfig, handshakeTimeout: number): KubeConfig {
  const limited = Object.create(config) as KubeConfig;
  limited.applyToHTTPSOptions = (options) => config.applyToHTTPSOptions(Object.assign(options, { handshakeTimeout }));
  return limited;
}

/** The library rejects with an event, whose text is all that is left of the response. */
function refuse({ message }: { message: string }): never {
  const code = /server response: (\d+)/.exec(message)?.[1];
  throw code === undefined ? new Error(message) : new ApiError(Number(code), `the API server answered ${code}`);
}
