/** Zones that mean nothing on the Internet, and are answered here so that queries for them do not leak. */

import type { RRset } from '@zonecut/contracts';
import { holderOf } from '@zonecut/dnssec';
import { A, AAAA, Name, NS, PTR, RRType, SOA } from '@zonecut/wire';
import { Rank, Security, type Finding, type Question } from './finding.ts';

/** RFC 6303 §3. */
const TTL = 10_800;
const SOA_FIELDS = {
  rname: Name.parse('nobody.invalid.'),
  serial: 1,
  refresh: 3600,
  retry: 1200,
  expire: 604_800,
  minimum: TTL,
};

const LOCALHOST = Name.parse('localhost.');

/** Another resolver's answers here would describe that resolver, not us (RFC 9462 §6.4). Cannot be turned off. */
const RESOLVER_ARPA = Name.parse('resolver.arpa.');

const LOOPBACK_V4 = Name.parse('1.0.0.127.in-addr.arpa.');
const LOOPBACK_V6 = Name.parse(`1${'.0'.repeat(31)}.ip6.arpa.`);

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

const REVERSE_V4 = [
  // RFC 6303 §4.1 and §4.2.
  ...['10', ...range(16, 31).map((octet) => `${octet}.172`), '168.192'],
  ...['0', '127', '254.169', '2.0.192', '100.51.198', '113.0.203', '255.255.255.255'],
  // Shared address space (RFC 7793).
  ...range(64, 127).map((octet) => `${octet}.100`),
];

/** RFC 6303 §4.3 to §4.6. */
const REVERSE_V6 = [
  `0${'.0'.repeat(31)}`,
  `1${'.0'.repeat(31)}`,
  'd.f',
  '8.e.f',
  '9.e.f',
  'a.e.f',
  'b.e.f',
  '8.b.d.0.1.0.0.2',
];

/** Not even the apex of these exists: RFC 6761 §6.2 and §6.4, RFC 6762 §22.1, RFC 7686 §2. */
const NONEXISTENT = new Set(['test', 'invalid', 'local', 'onion'].map((name) => Name.parse(name).key));

const ZONES = new Set([
  ...NONEXISTENT,
  LOCALHOST.key,
  // RFC 8375 §4.
  Name.parse('home.arpa.').key,
  ...REVERSE_V4.map((prefix) => Name.parse(`${prefix}.in-addr.arpa.`).key),
  ...REVERSE_V6.map((prefix) => Name.parse(`${prefix}.ip6.arpa.`).key),
]);

const TOP_LEVELS = new Set([...ZONES, RESOLVER_ARPA.key].map((key) => Name.fromWire(key).suffix(1).key));

/** Reserved by ICANN for private use. It is not answered here, but the root will never delegate it. */
const INTERNAL = Name.parse('internal.');

/** No chain of trust from the root can lead to such a zone. */
export function isPrivateZone(zone: Name): boolean {
  return zone.isAtOrBelow(INTERNAL) || zone.lineage().some(({ key }) => ZONES.has(key));
}

export interface SpecialUse {
  readonly enabled: boolean;
  /** The forward or stub zone that the question falls in. One inside a special-use zone gives that zone a meaning. */
  readonly forwarded: Name | undefined;
}

function specialUseZone({ name, type }: Question, { enabled, forwarded }: SpecialUse): Name | undefined {
  if (!TOP_LEVELS.has(name.suffix(1).key)) return undefined;
  if (name.isAtOrBelow(RESOLVER_ARPA)) return RESOLVER_ARPA;
  if (!enabled) return undefined;
  // DS at an apex under arpa is left to the real parent, whose denial shows validators the zone is insecure.
  const holder = name.labelCount > 1 ? holderOf(name, type) : name;
  const zone = holder.lineage().find(({ key }) => ZONES.has(key));
  return zone && forwarded?.isAtOrBelow(zone) ? undefined : zone;
}

/** Undefined unless the question falls in a special-use zone. */
export function specialUseAnswer(question: Question, now: number, use: SpecialUse): Finding | undefined {
  const zone = specialUseZone(question, use);
  return zone && answerIn(zone, question, now);
}

function answerIn(zone: Name, { name, type }: Question, now: number): Finding {
  const expiresAt = now + TTL * 1000;
  const rrset = (owner: Name, rrtype: number, rdata: Uint8Array): RRset => ({
    name: owner,
    type: rrtype,
    rdatas: [rdata],
    signatures: [],
    expiresAt,
  });
  const provenance = {
    rank: Rank.AUTHORITATIVE_ANSWER,
    security: Security.INSECURE,
    expiresAt,
    staleUntil: 0,
    builtIn: true,
    lineage: [],
  };
  const held = recordsAt(name, zone);
  const match = held?.find(([rrtype]) => rrtype === type || type === RRType.ANY);
  if (match) return { kind: 'records', records: rrset(name, ...match), authority: [], ...provenance };
  return {
    kind: held ? 'nodata' : 'nxdomain',
    authority: [rrset(zone, RRType.SOA, soaOf(zone))],
    ...provenance,
  };
}

/** Undefined if the name does not exist. */
function recordsAt(name: Name, zone: Name): [type: number, rdata: Uint8Array][] | undefined {
  if (NONEXISTENT.has(zone.key)) return undefined;
  if (zone.equals(RESOLVER_ARPA)) return [];
  const records: [number, Uint8Array][] = [];
  // Every name under localhost is the loopback address (RFC 6761 §6.3).
  if (zone.equals(LOCALHOST)) {
    records.push(
      [RRType.A, A.encode({ address: '127.0.0.1' })],
      [RRType.AAAA, AAAA.encode({ address: '::1' })],
    );
  }
  if (name.equals(LOOPBACK_V4) || name.equals(LOOPBACK_V6))
    records.push([RRType.PTR, PTR.encode({ target: LOCALHOST })]);
  if (name.equals(zone)) records.push([RRType.SOA, soaOf(zone)], [RRType.NS, NS.encode({ host: zone })]);
  return records.length > 0 || LOOPBACK_V4.isBelow(name) ? records : undefined;
}

function soaOf(zone: Name): Uint8Array {
  return SOA.encode({ mname: zone, ...SOA_FIELDS });
}
