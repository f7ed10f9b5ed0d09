import * as z from 'zod';
import { admit } from './admission.ts';
import { secret, value } from './value.ts';

const HALF_A_LOGIN = 'give username and password together';

export const schemaRegistry = z
  .strictObject({
    url: z
      .string()
      .max(1024)
      .regex(/^https?:\/\/[^/?#@ ]+(\/[^?#@ ]*)?$/, {
        error: 'must be a URL such as https://registry:8081, with no query, user or password',
        abort: true,
      })
      .refine((text) => URL.canParse(text), 'is not a URL: check its host and port')
      .describe("A registry with Confluent's API, such as https://registry:8081."),
    username: value.optional().describe('The user, for basic authentication.'),
    password: secret.optional().describe("The user's password."),
    ca: value.optional().describe("PEM certificates that the registry's must chain to. Default: the system's roots."),
  })
  .refine(({ username, password }) => !username === !password, HALF_A_LOGIN)
  .refine(({ url, ca }) => !ca || url.startsWith('https:'), 'url is not encrypted, although ca is given: use https://')
  .meta(admit({ rule: 'has(self.username) == has(self.password)', message: HALF_A_LOGIN }));

export type RegistrySpec = z.output<typeof schemaRegistry>;

export const SCHEMA_FORMATS = ['avro', 'protobuf', 'json'] as const;
export type SchemaFormat = (typeof SCHEMA_FORMATS)[number];
