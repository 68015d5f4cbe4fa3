/** What parents say about the zones that the operator watches. A cheating one would replace the DS and NS sets (§5). */

import { translogV1, type RRset } from '@zonecut/contracts';
import { Name, NS, RRType, toOctetString } from '@zonecut/wire';
import type { Delegation, SecureZone } from '../delegation.ts';
import type { Finding } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { exhibit, linksIn, withEvidence } from './evidence.ts';

const { EntryKind } = translogV1;

interface Sighting {
  /** Equal for equal sets. */
  readonly content: string;
  readonly evidence: translogV1.Evidence;
}

export class Watch {
  /** By zone, then by the kind of change. */
  private readonly zones: ReadonlyMap<string, Map<translogV1.EntryKind, Sighting>>;

  constructor(names: readonly string[]) {
    this.zones = new Map(names.map((name) => [Name.parse(name).key, new Map()]));
  }

  get isEmpty(): boolean {
    return this.zones.size === 0;
  }

  has(zone: Name): boolean {
    return this.zones.has(zone.key);
  }

  /** Takes a verified DS set, or its denial. */
  noteDs(resolution: Resolution, parent: SecureZone, zone: Name, finding: Finding): void {
    if (!this.has(zone)) return;
    const ds = finding.kind === 'records' ? finding.records : undefined;
    if (ds && ds.type !== RRType.DS) return;
    withEvidence(resolution, parent, ds ? [ds] : linksIn(finding), (evidence) =>
      this.compare(resolution, zone, EntryKind.DS_CHANGED, { content: contentOf(ds), evidence }),
    );
  }

  noteReferral(resolution: Resolution, { zone, servers, deleg }: Delegation): void {
    if (!this.has(zone) || deleg) return;
    const rdatas = servers.map(({ name }) => NS.encode({ host: name.canonical() }));
    const ns = { name: zone, type: RRType.NS, rdatas, signatures: [], expiresAt: 0 };
    const evidence = { observedAt: resolution.shared.clock.now(), chain: [], rrsets: [exhibit(ns)] };
    this.compare(resolution, zone, EntryKind.NS_CHANGED, { content: contentOf(ns), evidence });
  }

  private compare({ shared }: Resolution, zone: Name, kind: translogV1.EntryKind, now: Sighting): void {
    const sightings = this.zones.get(zone.key);
    const before = sightings?.get(kind);
    if (before && before.evidence.observedAt > now.evidence.observedAt) return;
    sightings?.set(kind, now);
    if (before && before.content !== now.content)
      shared.outbox.post(zone, { kind, evidence: now.evidence, context: before.evidence });
  }
}

function contentOf(rrset: RRset | undefined): string {
  return JSON.stringify(rrset?.rdatas.map(toOctetString).sort() ?? []);
}
