/** DNS64 (RFC 6147): addresses for clients that reach IPv4 only through a NAT64. */

import type { Config } from '@zonecut/config';
import { dnsV1 } from '@zonecut/contracts';
import { AddressSet } from '@zonecut/transport';
import { type Name, RRType, Rcode, ipv6Of, reverseName } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import { UNROUTABLE } from '../message/client-subnet.ts';
import type { Lookup } from '../message/query.ts';
import { Nat64Prefix, embeddedIn, sitePrefixes } from './nat64-prefix.ts';
import { type Ask, type Steps, chained, edited, madeUpSoa, ownResponse, restingOn } from './responses.ts';

const { BOGUS, INSECURE, SECURE } = dnsV1.Security;

/** For a denial without an SOA record (§5.1.7). */
const DEFAULT_TTL_MS = 600_000;

/** Of the NXDOMAIN for an address whose IPv4 address has no name. */
const NO_POINTER_TTL = 60;

/** They mean the client's own host, which no translator leads to. */
const THIS_HOST = new AddressSet(['0.0.0.0/8', '127.0.0.0/8']);

/** The addresses of `ipv4only.arpa`, from which clients learn the prefix (RFC 7050). */
const IPV4_ONLY = new AddressSet(['192.0.0.170/31']);

type Resolve = (ask: Ask) => Steps;

export class Dns64 {
  private readonly ranges: readonly { network: AddressSet; prefix: Nat64Prefix }[];
  private readonly prefixes: readonly Nat64Prefix[];
  private readonly excluded: AddressSet;

  constructor(settings: Config['gateway']['dns64'], prefix: string) {
    this.ranges = [...settings.ranges, { network: '0.0.0.0/0', prefix }].map((range) => ({
      network: new AddressSet([range.network]),
      prefix: new Nat64Prefix(range.prefix),
    }));
    this.prefixes = sitePrefixes(settings);
    this.excluded = new AddressSet(settings.exclude);
  }

  /** Whether the answer to such a query may differ from one without DNS64. */
  concerns(type: number): boolean {
    return type === RRType.AAAA || type === RRType.PTR;
  }

  /** A client that sets DO and CD validates for itself, and must get the data as it is (§5.5). */
  resolve(lookup: Lookup, resolve: Resolve): Steps {
    if (!this.concerns(lookup.type) || (lookup.dnssecOk && lookup.checkingDisabled)) return resolve(lookup);
    return lookup.type === RRType.AAAA ? this.addresses(lookup, resolve) : this.pointer(lookup, resolve);
  }

  /** The IPv4 name that stands in for a name in `ip6.arpa`, if it is under a prefix. */
  private ipv4NameOf(name: Name): Name | undefined {
    const ipv6 = ipv6Of(name);
    const ipv4 = ipv6 && embeddedIn(ipv6, this.prefixes);
    return ipv4 && reverseName(ipv4);
  }

  private *addresses({ name, type, dnssecOk }: Lookup, resolve: Resolve): Steps {
    const original = yield* resolve({ name, type });
    // §5.1.4.
    const native = edited(original, (found, rdata) =>
      found === type && this.excluded.hasOctets(rdata) ? undefined : rdata,
    );
    // §5.1.1, §5.1.2, §5.5.
    if (has(native, type) || native.rcode === Rcode.NXDOMAIN || native.security === BOGUS) return native;

    const ipv4 = yield* resolve({ name, type: RRType.A });
    // §5.1.6.
    if (ipv4.rcode !== Rcode.NOERROR) return restingOn(native, ipv4);
    // In a signed zone, only a proven denial shows that nobody has suppressed a real address (§5.5).
    if (original.rcode !== Rcode.NOERROR && ipv4.security === SECURE) return native;
    const soa = native.authority.find((rrset) => rrset.type === RRType.SOA);
    const until = soa?.expiresAt ?? Date.now() + DEFAULT_TTL_MS;
    const answer = ipv4.answer.flatMap((rrset) => (rrset.type === RRType.A ? this.map(rrset, until) : rrset));
    if (!has({ answer }, type)) return restingOn(ipv4, native);

    const isSecure = dnssecOk && original.security === SECURE && ipv4.security === SECURE;
    const reusableUntil = Math.min(ipv4.reusableUntil, until);
    return restingOn(native, { ...ipv4, answer, reusableUntil, security: isSecure ? SECURE : INSECURE });
  }

  /** §5.1.7. */
  private map({ name, rdatas: addresses, expiresAt }: dnsV1.RRset, until: number): dnsV1.RRset[] {
    const rdatas = addresses.flatMap((address) => this.prefixFor(address)?.embed(address) ?? []);
    if (rdatas.length === 0) return [];
    return [{ name, type: RRType.AAAA, rdatas, signatures: [], expiresAt: Math.min(expiresAt, until) }];
  }

  /** The well-known prefix is only for global addresses (RFC 6052 §3.1). */
  private prefixFor(address: Uint8Array): Nat64Prefix | undefined {
    if (THIS_HOST.hasOctets(address)) return undefined;
    const prefix = this.ranges.find(({ network }) => network.hasOctets(address))?.prefix;
    const isGlobal = !UNROUTABLE.hasOctets(address) || IPV4_ONLY.hasOctets(address);
    return prefix?.isWellKnown && !isGlobal ? undefined : prefix;
  }

  /** The second way of §5.3.1: an alias, but only straight to a PTR record that exists. */
  private *pointer({ name, type }: Lookup, resolve: Resolve): Steps {
    const ipv4Name = this.ipv4NameOf(name);
    if (!ipv4Name) return yield* resolve({ name, type });
    const found = yield* resolve({ name: ipv4Name, type });
    const pointers = found.answer.find((rrset) => rrset.type === type);
    if (pointers) {
      const { name: target, expiresAt } = pointers;
      const alias = { name: name.toBytes(), type: RRType.CNAME, rdatas: [target], signatures: [], expiresAt };
      return chained(ownResponse({ answer: [alias] }), { ...found, answer: [pointers] });
    }
    if (found.rcode !== Rcode.NOERROR && found.rcode !== Rcode.NXDOMAIN) return { ...found, answer: [] };
    const authority = madeUpSoa(name.parent(), NO_POINTER_TTL);
    return restingOn(found, ownResponse({ rcode: Rcode.NXDOMAIN, authority, errors: found.errors }));
  }
}

function has({ answer }: Pick<Response, 'answer'>, type: number): boolean {
  return answer.some((rrset) => rrset.type === type);
}
