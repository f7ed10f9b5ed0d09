/** OAuth's grant of a token for client credentials (RFC 6749, section 4.4). */
import { rootCertificates } from 'node:tls';
import { Agent } from 'undici';
import * as z from 'zod';
import { jsonIn } from '../../formats/plain-json.ts';
import { AccessError, ConnectionError } from '../errors.ts';

export interface Client {
  readonly tokenUrl: string;
  readonly id: string;
  readonly secret: string;
  readonly scope: string | undefined;
  /** Trusted beside the system's roots. */
  readonly ca: string | undefined;
}

export interface Grant {
  readonly token: string;
  readonly lifetimeMs: number;
}

const TIMEOUT_MS = 5000;
const MOST_REPLY_BYTES = 256 * 1024;
const UNSTATED_LIFETIME_S = 60;

const granted = z.object({
  access_token: z.string().regex(/^[\w.~+/-]+=*$/),
  expires_in: z.coerce.number().positive().catch(UNSTATED_LIFETIME_S),
});

/** Only these words of a refusal are repeated, since any others may quote the credentials. */
const refused = z.object({
  error: z.enum([
    'invalid_request',
    'invalid_client',
    'invalid_grant',
    'invalid_scope',
    'unauthorized_client',
    'unsupported_grant_type',
  ]),
});

/** Throws an AccessError for what will not pass by itself. `field` is the place of the client's settings. */
export async function requestToken(client: Client, field: string): Promise<Grant> {
  const url = new URL(client.tokenUrl);
  const endpoint = `the token endpoint ${url.origin}${url.pathname}`;
  const { status, body } = await post(url, client).catch((error: unknown) => {
    const { code, name } = error as NodeJS.ErrnoException;
    if (/CERT|SIGNATURE/.test(String(code))) {
      throw new AccessError(
        `${endpoint} is not trusted (${code}); check ${field}.tokenUrl, or add its authority to tls.ca`,
      );
    }
    const cause = name === 'TimeoutError' ? `no answer in ${TIMEOUT_MS / 1000} s` : (code ?? name);
    throw new ConnectionError(`cannot reach ${endpoint} (${cause}); check that it runs, and ${field}.tokenUrl`);
  });
  if (status >= 500 || status === 408 || status === 429) {
    throw new ConnectionError(`${endpoint} answered ${status}; check its health, and ${field}.tokenUrl`);
  }
  if (status === 400 || status === 401 || status === 403) {
    const reason = refused.safeParse(body).data?.error ?? status;
    const suspects = reason === 'invalid_scope' ? 'scope' : 'clientId and clientSecret';
    throw new AccessError(`${endpoint} refused the client (${reason}); check ${field}.${suspects}`);
  }
  const grant = status === 200 ? granted.safeParse(body).data : undefined;
  if (!grant) throw new AccessError(`${endpoint} answered ${status} without a token; check ${field}.tokenUrl`);
  return { token: grant.access_token, lifetimeMs: grant.expires_in * 1000 };
}

/** Follows no redirect, which could lead the secret elsewhere. */
async function post(url: URL, { id, secret, scope, ca }: Client): Promise<{ status: number; body: unknown }> {
  const connect = { timeout: TIMEOUT_MS, ...(ca !== undefined && { ca: [...rootCertificates, ca] }) };
  const agent = new Agent({ connect, maxResponseSize: MOST_REPLY_BYTES });
  const login = Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString('base64');
  try {
    const response = await agent.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'POST',
      headers: {
        accept: 'application/json',
        authorization: `Basic ${login}`,
        'content-type': 'application/x-www-form-urlencoded',
      },
      body: new URLSearchParams({ grant_type: 'client_credentials', ...(scope && { scope }) }).toString(),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return { status: response.statusCode, body: jsonIn(await response.body.text()) };
  } finally {
    await agent.destroy();
  }
}

/** Undefined unless it is JSON. */
