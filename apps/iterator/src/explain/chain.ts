/** The zones from the root down to each name of a resolution, as it left them in memory. Missing keys are fetched. */

import type { iteratorV1 } from '@zonecut/contracts';
import { holderOf, type DelegationSigner } from '@zonecut/dnssec';
import { formatEndpoint } from '@zonecut/transport';
import { DS, Rcode, RRType, type Name } from '@zonecut/wire';
import { describeZone, type Delegation, type ZoneTrust } from '../delegation.ts';
import { serverIdentities } from '../deleg/records.ts';
import type { Failure } from '../failure.ts';
import { Security, type Question } from '../finding.ts';
import type { Resolution, Shared } from '../resolution.ts';

type Link = iteratorV1.Link;

export interface Walk {
  /** The client's question, then each alias that was followed. */
  readonly questions: readonly Question[];
  readonly result: iteratorV1.ResolveResponse;
}

/** What is known of one zone on the way. */
interface Stop {
  readonly zone: Name;
  readonly servers: Link['servers'];
  readonly delegation: Delegation | undefined;
  readonly trust: ZoneTrust | Failure | undefined;
}

/** `keyFinder` must have begun with the walk, so that the two together take no longer than one resolution. */
export async function chainOf(keyFinder: Resolution, { questions, result }: Walk): Promise<Link[]> {
  const { shared } = keyFinder;
  const links = new Map<string, Link>();
  let culprit: Name | undefined;
  for (const { name, type } of questions) {
    const way = await wayTo(keyFinder, holderOf(name, type));
    // A broken chain breaks at its highest broken link. Any other failure is that of the last zone reached.
    const broken = way.find(({ zone }) => shared.brokenChains.active(zone.key));
    culprit = (broken ?? way.at(-1))?.zone;
    // What was validated may outlive the keys that it was validated with.
    const reached =
      result.security === Security.SECURE
        ? way.length
        : way.findLastIndex((stop) => stop.trust ?? stop === broken);
    let above: Link | undefined;
    for (const [index, stop] of way.entries()) {
      const trust = stop.trust ?? (index < reached ? await fetchTrust(keyFinder, stop.zone) : undefined);
      links.set(stop.zone.key, (above = linkOf(shared, { ...stop, trust }, above)));
    }
  }
  if (result.rcode !== Rcode.SERVFAIL) return [...links.values()];

  const isBogus = result.security === Security.BOGUS;
  const remark = result.errors[0]?.text ?? '';
  return [...links].map(([key, link]) =>
    key === culprit?.key
      ? { ...link, failed: true, remark, ...(isBogus && { security: Security.BOGUS }) }
      : link,
  );
}

/** The zones that are known to begin at the name or above it, from the root down. */
async function wayTo({ shared, startedAt }: Resolution, name: Name): Promise<Stop[]> {
  const { memory, stubZones, forwardZones, brokenChains, hints } = shared;
  const way: Stop[] = [];
  for (const zone of name.lineage().toReversed()) {
    const here = <T extends { zone: Name }>(item: T | undefined): T | undefined =>
      item?.zone.equals(zone) ? item : undefined;
    const forwarded = forwardZones.covering({ name: zone, type: RRType.SOA });
    const learnt = here(await memory.closestDelegation(zone, startedAt)) ?? here(hints);
    const delegation = forwarded ? undefined : (here(stubZones.covering(zone)) ?? learnt);
    const trust = memory.working.trust.get(zone.key, startedAt);
    if (!delegation && !trust && !here(forwarded) && !brokenChains.active(zone.key)) continue;
    const servers = forwarded ? [{ name: zone.toBytes(), addresses: forwarded.to }] : serversOf(delegation);
    way.push({ zone, servers, delegation, trust });
  }
  return way;
}

async function fetchTrust(keyFinder: Resolution, zone: Name): Promise<Stop['trust']> {
  const found = await keyFinder.run(() => keyFinder.chain.keysOf(zone));
  if (found.kind === 'failure') return found;
  return found.kind !== 'no-cut' && found.zone.equals(zone) ? found : undefined;
}

function linkOf(shared: Shared, { zone, servers, delegation, trust }: Stop, above: Link | undefined): Link {
  const ds =
    trust?.kind === 'secure' ? trust.ds : delegation?.evidence.find(({ type }) => type === RRType.DS);
  const signers = shared.anchors.at(zone)?.signers ?? ds?.rdatas.map((rdata) => DS.decode(rdata)) ?? [];
  const keys = trust?.kind === 'secure' ? trust.keys : [];
  return {
    zone: zone.toString(),
    servers,
    vouchers: [...new Set(signers.map(describeKey))],
    keys: keys.map(({ tag, algorithm }) => describeKey({ keyTag: tag, algorithm })),
    failed: false,
    ...standingOf(shared, zone, trust, above),
  };
}

function serversOf(delegation: Delegation | undefined): Link['servers'] {
  if (!delegation) return [];
  const { zone, stub, deleg, servers, childServers = [] } = delegation;
  if (stub) return [{ name: zone.toBytes(), addresses: stub.map(formatEndpoint) }];
  if (deleg) return [{ name: zone.toBytes(), addresses: [`${serverIdentities(deleg).length} by DELEG`] }];
  return (childServers.length > 0 ? childServers : servers).map(({ name, addresses }) => ({
    name: name.toBytes(),
    addresses,
  }));
}

function standingOf(
  { anchors }: Shared,
  zone: Name,
  trust: Stop['trust'],
  above: Link | undefined,
): Pick<Link, 'security' | 'remark'> {
  const insecure = (remark: string): Pick<Link, 'security' | 'remark'> => ({
    security: Security.INSECURE,
    remark,
  });
  if (!anchors.covering(zone)) return insecure('No trust anchor applies here, so nothing is validated.');
  if (trust?.kind === 'secure') {
    const voucher = anchors.at(zone) ? 'a trust anchor' : "the parent's DS record";
    const promise = trust.isFlagged ? ' It has promised to do nothing but delegate.' : '';
    return { security: Security.SECURE, remark: `Its keys match ${voucher}.${promise}` };
  }
  if (trust?.kind === 'failure')
    return { security: Security.UNSPECIFIED, remark: `Its keys could not be checked again: ${trust.text}` };
  if (trust)
    return insecure(trust.remark?.text ?? `The parent proves that ${describeZone(zone)} is not signed.`);
  if (above?.security === Security.INSECURE) return insecure('The chain of trust has ended above it.');
  return { security: Security.UNSPECIFIED, remark: 'Its keys were not checked.' };
}

function describeKey({ keyTag, algorithm }: Pick<DelegationSigner, 'keyTag' | 'algorithm'>): string {
  return `key ${keyTag}, algorithm ${algorithm}`;
}
