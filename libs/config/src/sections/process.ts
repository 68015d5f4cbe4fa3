/** The sections that every process reads, whichever services it runs. */

import { formatEndpoint, parseEndpoint } from '@zonecut/transport';
import { z } from 'zod';

const ADMIN_PORT = 8053;

/** The message never repeats the value, which may hold a password. */
const natsUrls = z
  .string()
  .refine(
    (urls) => urls.split(',').every((url) => isNatsUrl(url.trim())),
    'must be a nats:// or tls:// URL, such as nats://127.0.0.1:4222, or several with commas between them',
  );

function isNatsUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, pathname, search, hash } = new URL(text);
  const endsAtPort = ['', '/'].includes(pathname + search + hash);
  return ['nats:', 'tls:'].includes(protocol) && hostname !== '' && endsAtPort;
}

/** `address:port`, with the port filled in. */
export function httpEndpoint(usualPort: number): z.ZodType<string, string> {
  return z.string().transform((text, context) => {
    try {
      return formatEndpoint(parseEndpoint(text, usualPort));
    } catch {
      context.addIssue(
        `must be an IP address and port, such as 127.0.0.1:${usualPort} or "[::1]:${usualPort}"`,
      );
      return z.NEVER;
    }
  });
}

export const busSection = z.strictObject({
  url: natsUrls
    .optional()
    .describe('NATS servers, with commas between them. Default: none; the services meet in one process.'),
});

export const adminSection = z.strictObject({
  listen: httpEndpoint(ADMIN_PORT)
    .prefault(`127.0.0.1:${ADMIN_PORT}`)
    .describe('The address of /healthz, /readyz and /metrics.'),
});

export const logSection = z.strictObject({
  level: z
    .enum(['debug', 'info', 'warn', 'error'])
    .default('info')
    .describe('The least severe level logged.'),
});
