import type { ClusterSpec } from '../../api/cluster.ts';
import type { ValueSpec } from '../../api/value.ts';
import { Cluster } from '../../kafka/cluster.ts';
import { AccessError, messageOf } from '../../kafka/errors.ts';
import type { Security, Setting } from '../../kafka/security/settings.ts';
import type { Environment } from '../contract.ts';

type Bind = (value: ValueSpec, name: string) => Setting;

/** Nothing is read or dialled until the first request. `field` is the spec's place, for messages. */
export function openCluster(
  { brokers, tls, sasl }: ClusterSpec,
  environment: Environment,
  field = 'spec.kafka',
): Cluster {
  const bind: Bind = (value, name) => () =>
    environment.read(value, `${field}.${name}`).catch((error: unknown) => {
      throw new AccessError(messageOf(error));
    });
  const certificates = tls && {
    ca: tls.ca && bind(tls.ca, 'tls.ca'),
    cert: tls.cert && bind(tls.cert, 'tls.cert'),
    key: tls.key && bind(tls.key, 'tls.key'),
  };
  return new Cluster(brokers, {
    field,
    tls: tls?.enabled ? certificates : undefined,
    sasl: sasl && loginOf(sasl, bind),
  });
}

/** The schema has made sure that each mechanism has its fields. */
function loginOf(sasl: NonNullable<ClusterSpec['sasl']>, bind: Bind): Security['sasl'] {
  const { mechanism, tokenUrl, scope } = sasl;
  const setting = (name: 'username' | 'password' | 'clientId' | 'clientSecret'): Setting =>
    bind(sasl[name]!, `sasl.${name}`);
  return mechanism === 'OAUTHBEARER'
    ? { mechanism, tokenUrl: tokenUrl!, scope, clientId: setting('clientId'), clientSecret: setting('clientSecret') }
    : { mechanism, username: setting('username'), password: setting('password') };
}
