import * as z from 'zod';
import { admit } from './admission.ts';
import { secret, value } from './value.ts';

const HALF_A_PAIR = 'give cert and key together';
const OFF_WITH_CERTIFICATES = 'with enabled: false, no certificate is used: remove it, or ca, cert and key';
const PASSWORD_FIELDS = 'PLAIN and SCRAM take username and password, and nothing else';
const TOKEN_FIELDS = 'OAUTHBEARER takes tokenUrl, clientId, clientSecret and perhaps scope, and nothing else';

export const tls = z
  .strictObject({
    enabled: z.boolean().default(true).describe('Whether to encrypt.'),
    ca: value.optional().describe("PEM certificates that the brokers' must chain to. Default: the system's roots."),
    cert: value.optional().describe("The client's PEM certificate, with any intermediates, for mutual TLS."),
    key: secret.optional().describe("That certificate's PEM key, without a passphrase."),
  })
  .refine(({ cert, key }) => !cert === !key, HALF_A_PAIR)
  .refine(({ enabled, ca, cert }) => enabled || !(ca ?? cert), OFF_WITH_CERTIFICATES)
  .meta(
    admit(
      { rule: 'has(self.cert) == has(self.key)', message: HALF_A_PAIR },
      { rule: 'self.enabled || !(has(self.ca) || has(self.cert))', message: OFF_WITH_CERTIFICATES },
    ),
  );

const tokenUrl = z
  .string()
  .max(1024)
  .regex(/^https?:\/\/[^/?#@ ]+([/?][^# ]*)?$/, {
    error: 'must be a URL such as https://login.example.com/token, with no user or password',
    abort: true,
  })
  .refine((text) => URL.canParse(text), 'is not a URL: check its host and port');

const FOR_PASSWORD = ['username', 'password'] as const;
const FOR_TOKEN = ['tokenUrl', 'clientId', 'clientSecret'] as const;

type Fields = readonly string[];

const hasOnly = (given: object, needed: Fields, barred: Fields): boolean =>
  needed.every((field) => field in given) && !barred.some((field) => field in given);

const hasOnlyRule = (needed: Fields, barred: Fields): string =>
  [...needed.map((field) => `has(self.${field})`), ...barred.map((field) => `!has(self.${field})`)].join(' && ');

export const sasl = z
  .strictObject({
    mechanism: z.enum(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER']).describe('How to log in.'),
    username: value.optional().describe('The user, for PLAIN and SCRAM.'),
    password: secret.optional().describe("The user's password."),
    tokenUrl: tokenUrl.optional().describe('For OAUTHBEARER: the endpoint that gives tokens for client credentials.'),
    clientId: value.optional().describe('The OAuth client.'),
    clientSecret: secret.optional().describe("The OAuth client's secret."),
    scope: z.string().min(1).max(1024).optional().describe('The scopes to ask for, with spaces between.'),
  })
  .refine(
    (given) => given.mechanism === 'OAUTHBEARER' || hasOnly(given, FOR_PASSWORD, [...FOR_TOKEN, 'scope']),
    PASSWORD_FIELDS,
  )
  .refine((given) => given.mechanism !== 'OAUTHBEARER' || hasOnly(given, FOR_TOKEN, FOR_PASSWORD), TOKEN_FIELDS)
  .meta(
    admit(
      {
        rule: `self.mechanism == 'OAUTHBEARER' || ${hasOnlyRule(FOR_PASSWORD, [...FOR_TOKEN, 'scope'])}`,
        message: PASSWORD_FIELDS,
      },
      { rule: `self.mechanism != 'OAUTHBEARER' || ${hasOnlyRule(FOR_TOKEN, FOR_PASSWORD)}`, message: TOKEN_FIELDS },
    ),
  );
