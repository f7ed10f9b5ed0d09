import { messageOf } from '../kafka/errors.ts';
import { type ListenAddress, type Listener, parseListen, type Routes, serve } from '../worker/http.ts';
import { UsageError, UserError } from './errors.ts';

export function listenFlag(text: string): ListenAddress {
  const address = parseListen(text);
  if (address) return address;
  throw new UsageError(`--listen must be a port or host:port, such as 0.0.0.0:8080, not "${text}"`);
}

export function portFlag(flag: string, text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new UsageError(`${flag} must be a port, such as 8081, not "${text}". It is always on loopback`);
}

export function listenFailure({ host, port }: ListenAddress, flag: string, error: unknown): UserError {
  return new UserError(`cannot listen on ${host}:${port}: ${messageOf(error)}. Give another ${flag}`);
}

export function listen(address: ListenAddress, routes: Routes): Promise<Listener> {
  return serve(address, routes).catch((error: unknown) => {
    throw listenFailure(address, '--listen', error);
  });
}
