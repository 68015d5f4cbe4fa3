import { checkNetwork } from '@zonecut/transport';
import { PADDING_POLICIES, SAFE_UDP_SIZE } from '@zonecut/wire';
import { z } from 'zod';
import { byteSize, duration } from '../values.ts';
import { discoverySection, resolverInfoSection, tlsSection, trustAnchorUrl } from './encryption.ts';
import {
  allowlists,
  blocklists,
  dns64Section,
  localSection,
  queryLogSection,
  rebindingSection,
} from './gateway-policy.ts';
import { listenUrls, requireCertificate, textFor } from './listeners.ts';

/** Loopback, and the private and link-local ranges (RFC 1918, RFC 3927, RFC 4193, RFC 4291). */
const LOCAL_NETWORKS = [
  '127.0.0.0/8',
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '169.254.0.0/16',
  '::1/128',
  'fc00::/7',
  'fe80::/10',
];

const SECRET_FORM = 'must be 32 hexadecimal digits in quotes; `openssl rand -hex 16` makes one';

/** Each takes memory, and the misses of all pass through one. Beyond this, run more gateways. */
const MAX_WORKERS = 64;
const WORKERS_FORM = `must be 1 to ${MAX_WORKERS}, or auto`;

const workers = z.union([z.int(), z.string()], WORKERS_FORM).transform((value, context) => {
  if (value === 'auto') return value;
  const number = /^\d+$/.test(String(value)) ? Number(value) : 0;
  if (number < 1 || number > MAX_WORKERS) context.addIssue(WORKERS_FORM);
  return number;
});

const count = z.number().int().min(1);

const networks = z.array(textFor(checkNetwork));

const proxyControlSection = z.strictObject({
  allowUpstreams: networks
    .default(['127.0.0.0/8', '::1/128'])
    .describe('The networks whose policies may name an upstream or an interface.'),
  trustAnchorUrl,
});

const tracingSection = z.strictObject({
  trust: networks
    .default(['127.0.0.0/8', '::1/128'])
    .describe('The networks whose `traceparent` on DoH is followed, and so decides on sampling.'),
  clientAddress: z.boolean().default(false).describe("Whether a query's span holds the client's address."),
});

const gatewayKeys = z.strictObject({
  listen: listenUrls('gateway', 5300),
  allow: networks.default(LOCAL_NETWORKS).describe('The networks that may ask. Others are refused.'),
  workers: workers.prefault(1).describe('Threads that answer clients. auto: one for each core, up to 16.'),
  maxUdpSize: count
    .min(512)
    .max(4096)
    .default(SAFE_UDP_SIZE)
    .describe('Octets in a UDP reply at most. Longer replies are truncated.'),
  hotAnswerBytes: byteSize(256 * 1024, 1024 ** 3)
    .prefault('32MiB')
    .describe('Memory for answers kept ready to send.'),
  cookieSecrets: z
    .array(z.string(SECRET_FORM).regex(/^[\da-fA-F]{32}$/, SECRET_FORM))
    .max(2, 'takes the secret in use, and at most one more during a rollover')
    .default([])
    .describe('Cookie secrets shared by replicas (RFC 9018). The first makes cookies. []: a random one.'),
  maxWaiting: count.default(10_000).describe('Queries waiting for an iterator at once. More are shed.'),
  maxWaitingPerClient: count
    .default(1000)
    .describe('Queries from one address waiting for an iterator at once.'),
  maxRatePerClient: z
    .number()
    .int()
    .min(0)
    .max(1_000_000)
    .default(0)
    .describe('Queries a second from one address. 0: no limit.'),
  maxConnections: count
    .default(1000)
    .describe('Open connections of all kinds. A further one takes the place of the longest idle.'),
  maxConnectionsPerClient: count.default(100).describe('Open connections from one address.'),
  idleTimeout: duration(0.1, 3600)
    .default(10)
    .describe('Seconds that a connected client has to send a whole query, or to take its replies.'),
  tls: tlsSection.prefault({}),
  padding: z
    .enum(PADDING_POLICIES)
    .default('block-length')
    .describe('How responses to padded queries are padded on encrypted transports (RFC 8467).'),
  discovery: discoverySection.prefault({}),
  resolverInfo: resolverInfoSection.prefault({}),
  proxyControl: proxyControlSection.prefault({}),
  local: localSection.prefault({}),
  blocklists,
  allowlists,
  rebinding: rebindingSection.prefault({}),
  dns64: dns64Section.prefault({}),
  queryLog: queryLogSection.prefault({}),
  tracing: tracingSection.prefault({}),
});

export const gatewaySection = gatewayKeys.superRefine(requireCertificate('gateway'));
