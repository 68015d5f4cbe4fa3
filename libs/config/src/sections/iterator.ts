import { z } from 'zod';
import { domainName, filePath } from '../values.ts';

export const iteratorSection = z
  .strictObject({
    rootHints: filePath()
      .optional()
      .describe('A zone file with the root servers and their addresses. Default: built in.'),
    trustAnchors: z
      .array(filePath())
      .optional()
      .describe(
        'Zone files with DS or DNSKEY records. Default: the root keys, built in. [] turns validation off.',
      ),
    trustAnchorRollover: z
      .boolean()
      .default(true)
      .describe('Follow key rollovers of anchored zones (RFC 5011), keeping the state in dataDir.'),
    negativeTrustAnchors: z
      .array(domainName())
      .default([])
      .describe('Names at and below which nothing is validated.'),
    qnameMinimization: z
      .boolean()
      .default(true)
      .describe('Tell each server no more of a name than it needs (RFC 9156).'),
    aggressiveNsec: z
      .boolean()
      .default(true)
      .describe('Answer from cached NSEC and NSEC3 ranges (RFC 8198).'),
    cookies: z.boolean().default(true).describe('Send DNS cookies upstream (RFC 7873).'),
    ipv4: z.boolean().default(true).describe('Ask servers over IPv4.'),
    ipv6: z.boolean().default(true).describe('Ask servers over IPv6.'),
    allowLoopback: z.boolean().default(false).describe('May a delegation point at loopback?'),
    localZones: z.boolean().default(true).describe('Answer for the special-use zones (RFC 6761, RFC 6303).'),
    sha1: z
      .boolean()
      .default(false)
      .describe('Validate algorithms 5 and 7. Otherwise such zones are insecure (RFC 9905).'),
    maxResolutions: z
      .number()
      .int()
      .min(1)
      .default(2000)
      .describe('Queries waiting for servers at once. Beyond that, new ones are shed.'),
    maxQueriesPerZone: z
      .number()
      .int()
      .min(1)
      .default(500)
      .describe('Queries waiting for the servers of one zone below a TLD. Beyond that, new ones are shed.'),
    revalidation: z
      .literal('off', 'must be off: this version does not revalidate delegations')
      .default('off')
      .describe('Revalidation of delegations. Only off is supported.'),
    delegationOnly: z
      .literal('off', 'must be off: this version does not check DELEGATION_ONLY')
      .default('off')
      .describe('Enforcement of DELEGATION_ONLY. Only off is supported.'),
    forward: z
      .array(z.unknown())
      .max(0, 'must be []: this version does not forward, and always resolves from the root')
      .default([])
      .describe('Zones to forward. Only [] is supported.'),
    upstreamCa: z
      .never('must be left out: this version has no encrypted upstreams')
      .optional()
      .describe('Extra roots for encrypted upstreams. Not supported.'),
  })
  .refine(({ ipv4, ipv6 }) => ipv4 || ipv6, {
    path: ['ipv6'],
    error: 'and iterator.ipv4 are both false, so no server could be asked; turn one on',
  });
