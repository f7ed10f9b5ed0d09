import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { ClientConfig } from 'pg';
import { hasPassword, PASSWORD_IN_THE_OPEN, type PostgresSinkSpec } from '../../api/sinks/postgres.ts';
import type { Environment } from '../contract.ts';

/** How to reach a server. */
export interface Address {
  /** Host and port, for messages. */
  readonly label: string;
  readonly config: ClientConfig;
  /** Whether to do without TLS if the server offers none. */
  readonly mayBePlain: boolean;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const USED = ['user', 'password', 'dbname', 'sslmode', 'channel_binding', 'options'];
const IGNORED = ['application_name', 'connect_timeout'];
const FORM = 'postgresql://USER:PASSWORD@HOST:PORT/DATABASE';

export async function readAddress(spec: PostgresSinkSpec, environment: Environment): Promise<Address> {
  const uri = await environment.read(spec.uri, 'postgres.uri');
  if (!spec.uri.secretKeyRef && hasPassword(uri)) throw new Error(`postgres.uri ${PASSWORD_IN_THE_OPEN}`);
  return parseAddress(uri, spec.ca && (await environment.read(spec.ca, 'postgres.ca')));
}

/** The driver's own parser is not used: it reads whatever local files a URI names, and lets the URI override `ca`. */
export function parseAddress(uri: string, ca: string | undefined): Address {
  const { host, port, parameters } = split(uri.trim());
  if ([...parameters.keys()].some((name) => !USED.includes(name) && !IGNORED.includes(name))) {
    throw new Error(
      `postgres.uri has a parameter other than ${USED.join(', ')}; remove it, and give certificates in ca`,
    );
  }
  const mode = parameters.get('sslmode') ?? (ca === undefined ? 'prefer' : 'verify-full');
  if (!SSL_MODES.includes(mode)) throw new Error(`the sslmode in postgres.uri must be one of ${SSL_MODES.join(', ')}`);
  const user = parameters.get('user');
  if (!user) throw new Error(`postgres.uri names no user; write it as ${FORM}`);
  return {
    label: `${host}:${port}`,
    mayBePlain: ca === undefined && (mode === 'prefer' || mode === 'allow'),
    config: {
      host,
      port,
      user,
      database: parameters.get('dbname') || user,
      // As a function, so that the driver never looks for a password of its own.
      password: () => parameters.get('password') ?? '',
      options: parameters.get('options') ?? '',
      enableChannelBinding: parameters.get('channel_binding') !== 'disable',
      ssl: tlsOptions(mode, ca, host),
    },
  };
}

function split(uri: string): { host: string; port: number; parameters: Map<string, string> } {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(uri);
    // An "@" past the host means that a bare character ended the password early. Its parts must reach no message.
    const torn = hash !== '' || pathname.includes('@') || search.includes('@');
    if (/^postgres(ql)?:$/.test(protocol) && /^([\w.-]+|\[.+\])$/.test(hostname) && !torn) {
      const parts = Object.entries({ user: username, password, dbname: pathname.slice(1) });
      return {
        host: hostname.replace(/^\[(.+)\]$/, '$1'),
        port: Number(port || 5432),
        parameters: new Map([
          ...parts.map(([name, text]) => [name, decodeURIComponent(text)] as const),
          ...new URLSearchParams(search.replaceAll('+', '%2B')),
        ]),
      };
    }
  } catch {
    // The error would quote the URI.
  }
  throw new Error(
    `postgres.uri is not of the form ${FORM}, with one host; percent-encode any of @ / ? # % in its parts`,
  );
}

function tlsOptions(mode: string, ca: string | undefined, host: string): ConnectionOptions | false {
  const checkName: ConnectionOptions = {
    checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
  };
  if (ca === undefined) {
    if (mode === 'verify-ca') throw new Error('postgres.uri has sslmode=verify-ca, which needs postgres.ca; give it');
    return mode !== 'disable' && { ...checkName, rejectUnauthorized: mode === 'verify-full' };
  }
  if (mode === 'disable') throw new Error('postgres.ca asks for TLS, but postgres.uri has sslmode=disable; remove one');
  if (!ca.includes('-----BEGIN CERTIFICATE-----')) throw new Error('postgres.ca holds no PEM certificate; give one');
  return {
    ca,
    rejectUnauthorized: true,
    ...(mode === 'verify-ca' ? { checkServerIdentity: () => undefined } : checkName),
  };
}
