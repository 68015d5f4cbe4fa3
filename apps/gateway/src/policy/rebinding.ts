/** Keeps private addresses out of public answers, so that a web page cannot reach a private host as its own origin. */

import type { Config } from '@zonecut/config';
import { AddressSet } from '@zonecut/transport';
import { Ede, Name, RRType, SVCB, type SvcParams, attempt, parseAddress } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import { Nat64Prefix, embeddedIn, sitePrefixes } from './nat64-prefix.ts';
import { edited } from './responses.ts';
import { routedZones } from './routed-zones.ts';

/** Nobody on the Internet can hold a name in these (RFC 6761 §6.3, RFC 6762, RFC 8375, and ICANN's `internal`). */
const NEVER_PUBLIC = ['localhost.', 'local.', 'home.arpa.', 'internal.'];

/** RFC 4291 §2.5.5.2. */
const IPV4_MAPPED = new Nat64Prefix('::ffff:0:0/96');

/** RFC 9460 §14.3.2. */
const HINT_KEYS = { ipv4hint: 4, ipv6hint: 6 } as const;

const REMOVED = { code: Ede.BLOCKED, text: 'a private address was removed from a public answer' };

export class RebindingGuard {
  private readonly networks: AddressSet;
  private readonly embeddings: readonly Nat64Prefix[];
  private readonly privateZones: ReadonlySet<string>;

  constructor({ gateway: { rebinding, dns64 }, iterator }: Config) {
    this.networks = new AddressSet(rebinding.networks);
    this.embeddings = [IPV4_MAPPED, ...sitePrefixes(dns64)];
    const named = [...NEVER_PUBLIC, ...rebinding.except].map((zone) => Name.parse(zone));
    this.privateZones = new Set([...named, ...routedZones(iterator)].map(({ key }) => key));
  }

  /** Only the name that was asked for counts: anyone can publish an alias to a private name. */
  filter(asked: Name, response: Response): Response {
    const filtered = edited(response, (type, rdata) => this.censor(type, rdata));
    if (filtered === response || asked.lineage().some(({ key }) => this.privateZones.has(key)))
      return response;
    return { ...filtered, errors: [REMOVED, ...response.errors] };
  }

  private censor(type: number, rdata: Uint8Array): Uint8Array | undefined {
    if (type === RRType.A || type === RRType.AAAA) return this.isPrivate(rdata) ? undefined : rdata;
    if (type !== RRType.SVCB && type !== RRType.HTTPS) return rdata;
    // A record that we cannot read may still yield a hint to a less careful client.
    return attempt(() => {
      const record = SVCB.decode(rdata);
      const params = this.withoutHints(this.withoutHints(record.params, 'ipv4hint'), 'ipv6hint');
      return params === record.params ? rdata : SVCB.encode({ ...record, params });
    });
  }

  private withoutHints(params: SvcParams, key: keyof typeof HINT_KEYS): SvcParams {
    const hints = params[key] ?? [];
    const kept = hints.filter((hint) => !this.isPrivate(parseAddress(hint) ?? new Uint8Array(4)));
    if (kept.length === hints.length) return params;
    if (kept.length > 0) return { ...params, [key]: kept };
    const mandatory = params.mandatory?.filter((code) => code !== HINT_KEYS[key]);
    return { ...params, [key]: undefined, mandatory: mandatory?.length ? mandatory : undefined };
  }

  /** A NAT64 prefix may itself be private, so an address under one is judged by the IPv4 address in it. */
  private isPrivate(address: Uint8Array): boolean {
    const ipv4 = address.length === 16 ? embeddedIn(address, this.embeddings) : undefined;
    return this.networks.hasOctets(ipv4 ?? address);
  }
}
