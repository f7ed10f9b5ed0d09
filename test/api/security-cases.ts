const secret = { secretKeyRef: { name: 'router', key: 'key' } };
const login = { mechanism: 'PLAIN', username: { value: 'router' }, password: secret };
const client = { mechanism: 'OAUTHBEARER', tokenUrl: 'https://login/token', clientId: secret, clientSecret: secret };

/** Settings that the compiler and the API server both refuse, and words that both use. */
export const INVALID_CLUSTERS: [message: string, settings: object][] = [
  ['sasl needs tls', { sasl: login }],
  ['give cert and key together', { tls: { cert: secret } }],
  ['no certificate is used', { tls: { enabled: false, ca: secret } }],
  ['take username and password', { tls: {}, sasl: { mechanism: 'SCRAM-SHA-512', password: secret } }],
  ['take username and password', { tls: {}, sasl: { ...login, scope: 'kafka' } }],
  ['OAUTHBEARER takes', { tls: {}, sasl: { ...client, password: secret } }],
  ['tokenUrl', { tls: {}, sasl: { ...client, tokenUrl: 'https://user:password@login/token' } }],
];
