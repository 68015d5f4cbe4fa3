import { parseEndpoint } from '@zonecut/transport';
import { parseUpstream } from '@zonecut/upstream';
import { attempt } from '@zonecut/wire';
import { z } from 'zod';
import { domainName, filePath } from '../values.ts';
import { textFor } from './listeners.ts';

const upstream = textFor(parseUpstream);

function isUnencrypted(text: string): boolean {
  const protocol = attempt(() => parseUpstream(text))?.protocol;
  return protocol === 'udp' || protocol === 'tcp';
}

const validate = z
  .boolean()
  .optional()
  .describe(
    'false takes its answers as unsigned. Default: true, but for a special-use zone without an anchor.',
  );

/** A list in which no zone comes twice. */
function zoneList<T extends z.ZodType<{ zone: string }>>(item: T): z.ZodDefault<z.ZodArray<T>> {
  return z
    .array(item)
    .refine((zones) => zonesIn(zones).size === zones.length, 'lists a zone twice')
    .default([]);
}

function zonesIn(list: readonly { zone: string }[]): Set<string> {
  return new Set(list.map(({ zone }) => zone.toLowerCase()));
}

const stubZone = z.strictObject({
  zone: domainName()
    .refine((zone) => zone !== '.', 'cannot be the root; set iterator.rootHints instead')
    .describe('The zone.'),
  to: z
    .array(textFor((text) => parseEndpoint(text, 53)))
    .min(1, 'needs at least one server')
    .describe('Its authoritative servers, each as ADDRESS or ADDRESS:PORT.'),
  validate,
});

const forwardZone = z
  .strictObject({
    zone: domainName().describe('The zone; . for every name.'),
    to: z
      .array(upstream)
      .min(1, 'needs at least one upstream')
      .describe('Its upstreams, the preferred one first.'),
    authentication: z
      .enum(['pkix', 'dane', 'both', 'either', 'none'])
      .optional()
      .describe('What their certificates must pass. Default: pkix, except for a bare address.'),
    validate,
  })
  .refine(({ to, authentication = 'none' }) => authentication === 'none' || !to.some(isUnencrypted), {
    path: ['authentication'],
    error: 'cannot apply to udp:// or tcp://; use tls://, https:// or quic://',
  });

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
    nativeEcdsa: z
      .boolean()
      .default(true)
      .describe("On Linux, check algorithm 13 by direct calls to Node's OpenSSL, which is quicker."),
    maxWaiting: z
      .number()
      .int()
      .min(1)
      .default(2000)
      .describe('Queries waiting for servers at once. Beyond that, new ones are shed.'),
    maxWaitingPerZone: z
      .number()
      .int()
      .min(1)
      .default(500)
      .describe('Queries waiting for the servers of one zone below a TLD. Beyond that, new ones are shed.'),
    serverPort: z
      .number()
      .int()
      .min(1)
      .max(0xffff)
      .default(53)
      .describe('The port on which authoritative servers are asked.'),
    revalidation: z
      .enum(['strict', 'opportunistic', 'off'])
      .default('opportunistic')
      .describe(
        "Prefer each zone's own NS set, and confirm each delegation with the parent when its TTL ends.",
      ),
    deleg: z.boolean().default(true).describe('Follow DELEG records.'),
    authinfo: z.boolean().default(true).describe('Ask each authoritative server for its capabilities.'),
    clientSubnet: z
      .boolean()
      .default(false)
      .describe("Tell servers that declare support for it the client's network (RFC 7871)."),
    clientSubnetIpv4Prefix: z
      .number()
      .int()
      .min(1)
      .max(32)
      .default(24)
      .describe('Bits of an IPv4 address to tell.'),
    clientSubnetIpv6Prefix: z
      .number()
      .int()
      .min(1)
      .max(128)
      .default(56)
      .describe('Bits of an IPv6 address to tell.'),
    delegationOnly: z
      .enum(['enforce', 'report', 'off'])
      .default('enforce')
      .describe('What a delegation-only zone may not sign is refused and logged, only logged, or accepted.'),
    delegationOnlyRoot: z.boolean().default(true).describe('Hold the root to be delegation-only.'),
    delegationOnlyZones: z
      .array(domainName())
      .default([])
      .describe('More zones to hold to the rule, though their keys lack the flag.'),
    delegationOnlyOneLabel: z
      .boolean()
      .default(false)
      .describe('Such zones may delegate only the names directly below their apex.'),
    watch: z
      .array(domainName())
      .default([])
      .describe('Zones whose DS and NS sets are logged when the parent changes them.'),
    forward: zoneList(forwardZone).describe('Zones whose queries go to other resolvers.'),
    stub: zoneList(stubZone).describe('Zones whose authoritative servers are given here, not by a parent.'),
    upstreamCa: filePath()
      .optional()
      .describe("Certificates in PEM to trust for encrypted upstreams, beside the system's."),
    padding: z
      .enum(['block-length', 'maximal', 'random-length', 'random-block-length', 'none'])
      .default('block-length')
      .describe('How encrypted queries are padded (RFC 8467).'),
  })
  .refine(({ ipv4, ipv6 }) => ipv4 || ipv6, {
    path: ['ipv6'],
    error: 'and iterator.ipv4 are both false, so no server could be asked; turn one on',
  })
  .refine(
    ({ stub, forward }) => zonesIn([...stub, ...forward]).size === zonesIn(stub).size + zonesIn(forward).size,
    {
      path: ['stub'],
      error: 'lists a zone that iterator.forward lists too',
    },
  )
  .refine(({ clientSubnet, authinfo }) => authinfo || !clientSubnet, {
    path: ['clientSubnet'],
    error: 'needs iterator.authinfo, by which servers declare that they support it',
  });
