/** A change must not break the delegation (RFC 7344 §4.1, RFC 8078 §5, RFC 9975 §3.2). */

import { describesKey, type DelegationSigner, type ZoneKey } from '@zonecut/dnssec';
import { sameBytes } from '@zonecut/wire';
import type { Case } from './case.ts';
import type { Answered } from './hearing.ts';

/** How one server signs the zone. The SOA stands for the zone's data. */
export interface Signing {
  readonly keys: readonly ZoneKey[];
  /** The keys with a valid signature over the DNSKEY set. */
  readonly keySigners: readonly ZoneKey[];
  /** The keys with a valid signature over the SOA. */
  readonly dataSigners: readonly ZoneKey[];
  readonly serial: number;
}

/**
 * Why the zone would fail under this DS set, if it would. Each algorithm needs a path of its own, since a
 * validator may know no other (RFC 4035 §2.2). Further keys may be spares (RFC 8078 §3.1).
 */
export function brokenChain(
  ds: readonly DelegationSigner[],
  servers: readonly Answered<Signing>[],
  { zone, policy }: Case,
): string | undefined {
  for (const algorithm of new Set(ds.map((signer) => signer.algorithm))) {
    if (!policy.algorithms.has(algorithm)) return `algorithm ${algorithm} cannot be validated here`;
    const signers = ds.filter((signer) => signer.algorithm === algorithm);
    for (const { server, said } of servers) {
      if (!said.keySigners.some((key) => signers.some((signer) => describesKey(signer, zone, key))))
        return `none of its keys of algorithm ${algorithm} signs the DNSKEY set on ${server}`;
      if (!said.dataSigners.some((key) => key.algorithm === algorithm))
        return `the zone's data has no valid signature of algorithm ${algorithm} on ${server}`;
    }
  }
  return undefined;
}

/** A resolver may take the keys from one server and the data from another (RFC 9975 appendix A.4). */
export function unsharedKey(servers: readonly Answered<Signing>[]): string | undefined {
  for (const { server, said } of servers) {
    const lacking = servers.find(
      (other) =>
        !said.dataSigners.some(({ rdata }) => other.said.keys.some((key) => sameBytes(key.rdata, rdata))),
    );
    if (lacking) return `${server} signs with a key that is missing from the DNSKEY set on ${lacking.server}`;
  }
  return undefined;
}
