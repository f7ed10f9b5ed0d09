/** What the docs tell users to write, for the tests that do as it says. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import type { KeyPair } from './certificates.ts';
import { checkout } from './checkout.ts';
import type { Acl } from './client.ts';

/** A page's fenced blocks. */
export function blocksOf(path: string) {
  const blocks = readFileSync(join(checkout, path), 'utf8').matchAll(/^```(\w+)\n([^]*?)^```/gm);
  return [...blocks].map(([, language, text]) => ({ language: language!, text: text! }));
}

const page = readFileSync(join(checkout, 'docs/security.md'), 'utf8');

/** The security page's manifest of this name. */
export function documentedManifest(name: string) {
  const manifests = blocksOf('docs/security.md').flatMap(({ language, text }) =>
    language === 'yaml' ? [parse(text)] : [],
  );
  return manifests.find((manifest) => manifest.metadata?.name === name);
}

export const documentedSpec = (name: string) => documentedManifest(name).spec;

/** The page's ACLs for one command, one for each operation. `names` fills in GROUP, SOURCE and SINK. */
export function documentedAcls(command: string, names: Record<'GROUP' | 'SOURCE' | 'SINK', string>): Acl[] {
  const rows = page.split('\n').map((line) => line.split('|').map((cell) => cell.replaceAll('`', '').trim()));
  return rows
    .filter((cells) => cells[1] === command)
    .flatMap(([, , resource, name, pattern, operations]) =>
      operations!.split(', ').map((operation) => ({
        resource: resource!,
        name: name!.replace(/GROUP|SOURCE|SINK/, (word) => names[word as 'GROUP']),
        pattern: pattern!,
        operation,
      })),
    );
}

/** Writes a Secret as `--secrets` reads it. As with the kubelet, no file is ever seen half written. */
export function putSecret(folder: string, name: string, data: Record<string, string>) {
  mkdirSync(join(folder, name), { recursive: true });
  for (const [key, text] of Object.entries(data)) {
    writeFileSync(join(folder, name, '.draft'), text);
    renameSync(join(folder, name, '.draft'), join(folder, name, key));
  }
}

const KEYSTORE = 'not PEM';

/** The keys of the Secrets that Strimzi makes. */
export const strimzi = {
  clusterCa: (...authorities: KeyPair[]) => ({
    'ca.crt': authorities.map(({ cert }) => cert).join(''),
    'ca.p12': KEYSTORE,
    'ca.password': 'of-the-keystore',
  }),
  scramUser: (user: string, password: string) => ({
    password,
    'sasl.jaas.config': `org.apache.kafka.common.security.scram.ScramLoginModule required username="${user}" password="${password}";`,
  }),
  tlsUser: ({ cert, key }: KeyPair, clientsCa: KeyPair) => ({
    'ca.crt': clientsCa.cert,
    'user.crt': cert,
    'user.key': key,
    'user.p12': KEYSTORE,
    'user.password': 'of-the-keystore',
  }),
};
