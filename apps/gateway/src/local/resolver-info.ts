/** What the configuration makes true of this resolver (RFC 9606 §5). Nothing here can be set by itself. */

import type { Config } from '@zonecut/config';
import { isEncrypted, parseListenUrl } from '@zonecut/transport';
import { Ede, type ResolverInfo } from '@zonecut/wire';
import { EDE_OF_REASON } from '../policy/blocking.ts';

const ALWAYS = [
  Ede.OTHER,
  Ede.CACHED_ERROR,
  Ede.NOT_READY,
  Ede.PROHIBITED,
  Ede.NOT_AUTHORITATIVE,
  Ede.NOT_SUPPORTED,
  Ede.NO_REACHABLE_AUTHORITY,
  Ede.UNABLE_TO_CONFORM_TO_POLICY,
  Ede.INVALID_QUERY_TYPE,
];

const WHEN_VALIDATING = [
  Ede.UNSUPPORTED_DNSKEY_ALGORITHM,
  Ede.UNSUPPORTED_DS_DIGEST_TYPE,
  Ede.DNSSEC_BOGUS,
  Ede.SIGNATURE_EXPIRED,
  Ede.SIGNATURE_NOT_YET_VALID,
  Ede.DNSKEY_MISSING,
  Ede.RRSIGS_MISSING,
  Ede.NO_ZONE_KEY_BIT_SET,
  Ede.NSEC_MISSING,
  Ede.UNSUPPORTED_NSEC3_ITERATIONS,
];

export function describeResolver({ bus, gateway, cache, iterator }: Config): ResolverInfo {
  const codes = [
    ...ALWAYS,
    ...(iterator.trustAnchors?.length === 0 ? [] : WHEN_VALIDATING),
    ...(cache.serveStale ? [Ede.STALE_ANSWER, Ede.STALE_NXDOMAIN_ANSWER] : []),
    ...(bus.url === undefined ? [] : [Ede.NETWORK_ERROR]),
    ...gateway.blocklists.map(({ reason }) => EDE_OF_REASON[reason]),
    ...(gateway.rebinding.protect ? [Ede.BLOCKED] : []),
  ];
  const encrypts = gateway.listen.some((text) => isEncrypted(parseListenUrl(text).protocol));
  return {
    // A forwarder is told the whole name.
    qnameMinimization: iterator.qnameMinimization && !iterator.forward.some(({ zone }) => zone === '.'),
    extendedErrors: [...new Set(codes)].sort((a, b) => a - b),
    deleg: iterator.deleg,
    clientAuth: encrypts && gateway.tls.clientCa !== undefined,
    ...gateway.resolverInfo,
  };
}
