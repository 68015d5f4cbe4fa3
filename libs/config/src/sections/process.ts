/** The sections that every process reads, whichever services it runs. */

import { formatEndpoint, parseEndpoint } from '@zonecut/transport';
import { z } from 'zod';
import { duration, filePath } from '../values.ts';

const ADMIN_PORT = 8053;

/** JetStream keeps no more copies than this. */
const MAX_REPLICAS = 5;

/** Load balancers take at most a minute or two to give up on a target. */
const MAX_DRAIN_DELAY_SECONDS = 300;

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

const busTlsSection = z
  .strictObject({
    ca: filePath().optional().describe("Certificates in PEM that issue NATS's. Default: Node's roots."),
    cert: filePath().optional().describe('The client certificate to show NATS, in PEM. Default: none.'),
    key: filePath().optional().describe("The client certificate's private key, in PEM."),
  })
  .refine(({ cert, key }) => (cert === undefined) === (key === undefined), {
    error: 'needs both cert and key, or neither',
  });

export const busSection = z
  .strictObject({
    url: natsUrls
      .optional()
      .describe('NATS servers, with commas between them. Default: none; the services meet in one process.'),
    user: z
      .string()
      .regex(/^[\w-]{1,63}$/, 'must be 1 to 63 letters, digits, - or _')
      .optional()
      .describe('The NATS user, in place of any in bus.url. Replies come to _INBOX.USER.'),
    password: z.string().min(1).optional().describe("The user's password. Default: none."),
    passwordFile: filePath().optional().describe('A file that holds the password. Default: none.'),
    tls: busTlsSection.prefault({}),
    replicas: z
      .int()
      .min(1)
      .max(MAX_REPLICAS)
      .default(1)
      .describe('Copies of each JetStream stream that Zonecut makes. 3 outlasts the loss of one node.'),
  })
  .refine(({ password, passwordFile }) => password === undefined || passwordFile === undefined, {
    path: ['passwordFile'],
    error: 'cannot be set together with bus.password; keep one',
  })
  .refine(
    ({ user, password, passwordFile }) => user !== undefined || (password ?? passwordFile) === undefined,
    {
      path: ['user'],
      error: 'is missing, and a password is of no use without it',
    },
  );

export const adminSection = z.strictObject({
  listen: httpEndpoint(ADMIN_PORT)
    .prefault(`127.0.0.1:${ADMIN_PORT}`)
    .describe('The address of /healthz, /readyz and /metrics.'),
  drainDelay: duration(0, MAX_DRAIN_DELAY_SECONDS)
    .default(0)
    .describe('How long a process goes on serving after SIGTERM, unready, so that load balancers move away.'),
});

export const logSection = z.strictObject({
  level: z
    .enum(['debug', 'info', 'warn', 'error'])
    .default('info')
    .describe('The least severe level logged.'),
});
