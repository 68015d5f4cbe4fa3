/** Signing a whole zone with NSEC (RFC 4035 §2, draft-ietf-deleg §5.3). */

import { breachBy } from '@zonecut/dnssec';
import { NSEC, RRType, sameBytes } from '@zonecut/wire';
import { type AuthInfo, authInfoEverywhere } from '../zone/authinfo.ts';
import { type RRset, unsignedRRset } from '../zone/rrset.ts';
import { Zone } from '../zone/zone.ts';
import type { ZoneKeys } from './key-file.ts';

/** For validators whose clocks are behind. */
const BACKDATING_SECONDS = 3600;

/** Keeps the thread pool busy, and lets a resolver in the same process have its turn within milliseconds. */
const SIGNATURES_AT_ONCE = 32;

/** A parent believes these only from a key that its DS records describe (RFC 7344 §4.1). */
const SIGNED_BY_KSK: readonly number[] = [RRType.DNSKEY, RRType.CDS, RRType.CDNSKEY];

export interface SigningTerms {
  readonly keys: ZoneKeys;
  readonly authinfo: AuthInfo;
  readonly delegationOnly: boolean;
  readonly lifetimeSeconds: number;
  readonly now: number;
}

export async function signZone(
  plain: Zone,
  { keys, authinfo, delegationOnly, lifetimeSeconds, now }: SigningTerms,
): Promise<Zone> {
  const maySign = (rrset: RRset): boolean => !delegationOnly || !breachBy(plain.apex, rrset);
  const ownRecords = authInfoEverywhere(plain, authinfo).filter(maySign);
  const zone = new Zone(plain.apex, [...withKeys(plain, keys), ...ownRecords]);
  const seconds = Math.floor(now / 1000);
  const terms = {
    signer: zone.apex,
    inception: seconds - BACKDATING_SECONDS,
    expiration: seconds + Math.ceil(lifetimeSeconds),
  };
  async function sign(rrset: RRset): Promise<RRset> {
    if (!zone.isAuthoritative(rrset)) return rrset;
    const key = rrset.name.equals(zone.apex) && SIGNED_BY_KSK.includes(rrset.type) ? keys.ksk : keys.zsk;
    return { ...rrset, signatures: [await key.sign(rrset, terms)] };
  }

  const unsigned = [...zone.rrsets, ...nsecChain(zone)];
  const signed: RRset[] = [];
  while (signed.length < unsigned.length) {
    const batch = unsigned.slice(signed.length, signed.length + SIGNATURES_AT_ONCE);
    signed.push(...(await Promise.all(batch.map(sign))));
  }
  return new Zone(zone.apex, signed);
}

/** The file's own keys stay, such as those of another signer (RFC 8901). */
function withKeys({ apex, rrsets, soa }: Zone, { ksk, zsk }: ZoneKeys): RRset[] {
  const given = rrsets.find(({ name, type }) => type === RRType.DNSKEY && name.equals(apex));
  const ours = [ksk.dnskey.rdata, zsk.dnskey.rdata];
  const others = (given?.rdatas ?? []).filter((rdata) => !ours.some((own) => sameBytes(own, rdata)));
  const dnskeys = unsignedRRset(apex, RRType.DNSKEY, (given ?? soa).ttl, [...ours, ...others]);
  return [...rrsets.filter((rrset) => rrset !== given), dnskeys];
}

function nsecChain(zone: Zone): RRset[] {
  const nodes = [...zone.nodes.values()].filter(({ rrsets }) => rrsets.size > 0);
  return nodes
    .sort((a, b) => a.name.compare(b.name))
    .map(({ name, rrsets }, index) => {
      // In lower case, it is signed alike under RFC 4034 §6.2 and under RFC 6840 §5.1.
      const next = (nodes[index + 1]?.name ?? zone.apex).canonical();
      const rdata = NSEC.encode({ next, types: [...rrsets.keys(), RRType.RRSIG, RRType.NSEC] });
      return unsignedRRset(name, RRType.NSEC, zone.negativeTtl, [rdata]);
    });
}
