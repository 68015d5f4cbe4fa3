/** What a reply says about the name that was asked. */

import { type Message, Name, RRType, Rcode, SOA, attempt, formatAddress } from '@zonecut/wire';
import type { Bootstrap, Found } from './upstream.ts';

/** More than any real chain has, and it ends a loop. */
const MAX_ALIASES = 8;

/** For a denial with no SOA, as resolver.arpa often gets (RFC 2308 §5 gives it no lifetime). */
const BARE_DENIAL_SECONDS = 300;

/** Short, since the next try may succeed (RFC 9520 §3.2). */
const FAILURE_SECONDS = 5;

/** Follows the CNAME records in the answer. With no reply, nothing is found. */
export function readFound(asked: Name, type: number, reply: Message | undefined, secure: boolean): Found {
  const after = (ttls: readonly number[]): number => Date.now() + Math.min(...ttls) * 1000;
  if (reply?.rcode !== Rcode.NOERROR && reply?.rcode !== Rcode.NXDOMAIN)
    return { name: asked, rdatas: [], secure: false, expiresAt: after([FAILURE_SECONDS]) };

  let name = asked;
  const ttls: number[] = [];
  const owned = (wanted: number): Message['answer'] =>
    reply.answer.filter((record) => record.type === wanted && record.name.equals(name));
  for (let [alias] = owned(RRType.CNAME); alias && ttls.length < MAX_ALIASES; [alias] = owned(RRType.CNAME)) {
    const { rdata, ttl } = alias;
    ttls.push(ttl);
    name = attempt(() => Name.fromWire(rdata)) ?? name;
  }
  const records = owned(type);
  ttls.push(...(records.length > 0 ? records.map(({ ttl }) => ttl) : [denialSeconds(reply)]));
  return { name, rdatas: records.map(({ rdata }) => rdata), secure, expiresAt: after(ttls) };
}

/** `types` are A, AAAA or both. */
export async function findAddresses(
  name: Name,
  types: readonly number[],
  bootstrap: Bootstrap,
): Promise<{ addresses: string[]; expiresAt: number }> {
  const found = await Promise.all(types.map((type) => bootstrap(name, type)));
  const filled = found.filter(({ rdatas }) => rdatas.length > 0);
  return {
    addresses: toAddresses(found.flatMap(({ rdatas }) => rdatas)),
    expiresAt: Math.min(...(filled.length > 0 ? filled : found).map(({ expiresAt }) => expiresAt)),
  };
}

export function toAddresses(rdatas: readonly Uint8Array[]): string[] {
  return rdatas.filter(({ length }) => length === 4 || length === 16).map(formatAddress);
}

function denialSeconds({ authority }: Message): number {
  const soa = authority.find(({ type }) => type === RRType.SOA);
  return (soa && attempt(() => Math.min(soa.ttl, SOA.decode(soa.rdata).minimum))) ?? BARE_DENIAL_SECONDS;
}
