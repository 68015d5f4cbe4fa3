import { z } from 'zod';
import { filePath } from '../values.ts';

const HOST = /^(?:[\w-]+(?:\.[\w-]+)*\.?|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i;

export const consoleSection = z
  .strictObject({
    enabled: z.boolean().default(true).describe('Run the console when no service is named.'),
    token: z
      .string()
      .optional()
      .describe("What callers of the console's API must show. Default: none; it works only on loopback."),
    tokenFile: filePath().optional().describe('A file that holds the token. Default: none.'),
    hosts: z
      .array(z.string().regex(HOST, 'must be a host name or an IP address, with no scheme or port'))
      .default([])
      .describe('Names and addresses by which browsers reach the console, beside localhost and its own.'),
    logKey: z
      .string()
      .regex(/^[^+\s]+\+[\da-f]{8}\+\S+$/, 'must be a verifier key, as /log/vkey gives it')
      .optional()
      .describe("The transparency log's verifier key. Default: the one that the log gives."),
  })
  .refine(({ token, tokenFile }) => token === undefined || tokenFile === undefined, {
    path: ['tokenFile'],
    error: 'cannot be set together with console.token; keep one',
  });
