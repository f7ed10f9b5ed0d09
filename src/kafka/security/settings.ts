/** Gives a credential or a certificate as it is now. Throws an AccessError that says what is missing. */
export type Setting = () => Promise<string>;

export interface TlsSettings {
  readonly ca?: Setting | undefined;
  readonly cert?: Setting | undefined;
  readonly key?: Setting | undefined;
}

export interface PasswordSettings {
  readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
  readonly username: Setting;
  readonly password: Setting;
}

export interface TokenSettings {
  readonly mechanism: 'OAUTHBEARER';
  readonly tokenUrl: string;
  readonly clientId: Setting;
  readonly clientSecret: Setting;
  readonly scope?: string | undefined;
}

export interface Security {
  /** Where the user sets `tls` and `sasl`, for messages. */
  readonly field: string;
  readonly tls?: TlsSettings | undefined;
  readonly sasl?: PasswordSettings | TokenSettings | undefined;
}

/** Everything that may be rotated. */
export function settingsIn({ tls, sasl }: Security): Setting[] {
  const login =
    sasl?.mechanism === 'OAUTHBEARER' ? [sasl.clientId, sasl.clientSecret] : [sasl?.username, sasl?.password];
  return [tls?.ca, tls?.cert, tls?.key, ...login].filter((setting) => setting !== undefined);
}
