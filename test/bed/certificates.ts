import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from './shell.ts';

/** PEM texts. The key is PKCS#8. */
export interface KeyPair {
  cert: string;
  key: string;
}

const REQUEST = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout -'.split(' ');

async function create(name: string, ...flags: string[]): Promise<KeyPair> {
  const pem = await run('openssl', [...REQUEST, '-subj', `/CN=${name}`, ...flags]);
  const [key, cert] = pem.split(/(?=-----BEGIN CERTIFICATE)/);
  return { key: key!, cert: cert! };
}

export const newAuthority = (name: string) => create(name);

/** `hosts` are as OpenSSL writes them, such as `IP:127.0.0.1` and `DNS:localhost`. */
export async function issue(authority: KeyPair, name: string, hosts: string[] = []): Promise<KeyPair> {
  const folder = await mkdtemp(join(tmpdir(), 'streamroute-authority-'));
  const file = join(folder, 'authority.pem');
  const names = hosts.length > 0 ? ['-addext', `subjectAltName=${hosts.join(',')}`] : [];
  try {
    await writeFile(file, authority.cert + authority.key);
    return await create(name, '-CA', file, '-CAkey', file, '-addext', 'basicConstraints=CA:FALSE', ...names);
  } finally {
    await rm(folder, { recursive: true });
  }
}
