/**
 * The chain of trust from an anchor down to a zone (RFC 4035 §5.2), built on demand for one resolution.
 * Each link needs only links above it, so the recursion ends.
 */

import type { RRset } from '@zonecut/contracts';
import { isFlagged, usableSigners, withoutWeakDigests, type DelegationSigner } from '@zonecut/dnssec';
import { DS, Ede, RRType, type ExtendedError, type Name } from '@zonecut/wire';
import {
  copyOf,
  describeZone,
  signingKeysIn,
  type Delegation,
  type InsecureZone,
  type ZoneTrust,
} from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding, findingOf, firstExpiry, Rank, Security, type Finding } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { provesDelegation } from './proofs.ts';
import { validateFinding } from './validator.ts';

/** The parent proves that no zone begins here. */
export interface NoCut {
  readonly kind: 'no-cut';
  readonly exists: boolean;
}

export interface SignedCut {
  readonly kind: 'signed';
  readonly signers: readonly DelegationSigner[];
  /** Absent at a trust anchor. */
  readonly ds?: RRset;
  readonly expiresAt: number;
}

export type Cut = SignedCut | InsecureZone | NoCut | Failure;

/** A zone's validated keys, or the reason why it has none. */
export type Keys = ZoneTrust | NoCut | Failure;

export class ChainOfTrust {
  /** Most resolutions find all that they need in the working set, and have neither. */
  private cuts: Map<string, Cut> | undefined;
  private zones: Map<string, Keys> | undefined;
  private depth = 0;

  constructor(private readonly resolution: Resolution) {}

  /** Whether the look-up in hand is for a link of the chain. */
  get isBuilding(): boolean {
    return this.depth > 0;
  }

  keysOf(zone: Name): Promise<Keys> {
    const known = this.keysAtHand(zone);
    return known ? Promise.resolve(known) : this.establish(zone);
  }

  /** The same, if it takes no waiting. */
  keysAtHand(zone: Name): Keys | undefined {
    const { brokenChains } = this.resolution.shared;
    return this.zones?.get(zone.key) ?? this.remembered(zone) ?? brokenChains.active(zone.key)?.reason;
  }

  private async establish(zone: Name): Promise<Keys> {
    const { brokenChains } = this.resolution.shared;
    const step = this.resolution.trace?.begin(StepKind.VALIDATION, `chain of trust to ${describeZone(zone)}`);
    const trust = await this.fetchKeys(zone);
    (this.zones ??= new Map()).set(zone.key, trust);
    if (trust.kind === 'failure' && trust.cause === 'bogus') brokenChains.failed(zone.key, trust);
    if (trust.kind === 'failure') step?.fail(trust.text);
    else step?.end(describeTrust(trust));
    return trust;
  }

  /** What the parent, or an anchor, says about a zone that may begin at this name. */
  async cutAt(name: Name): Promise<Cut> {
    const remembered = this.remembered(name);
    if (remembered?.kind === 'insecure') return remembered;
    // Anchors are read afresh, since the key set in hand may just have revoked one.
    if (this.resolution.shared.anchors.at(name)) return this.fetchCut(name);
    const cut = this.cuts?.get(name.key) ?? (await this.fetchCut(name));
    (this.cuts ??= new Map()).set(name.key, cut);
    return cut;
  }

  private remembered(zone: Name): ZoneTrust | undefined {
    const { memory, anchors } = this.resolution.shared;
    const closest = memory.working.trust.closest(zone, this.resolution.startedAt);
    if (closest?.kind !== 'insecure') return closest?.zone.equals(zone) ? closest : undefined;
    // An anchor below an insecure zone starts a new chain.
    const anchor = anchors.covering(zone);
    return anchor?.zone.isBelow(closest.zone) ? undefined : closest;
  }

  private async fetchKeys(zone: Name): Promise<Keys> {
    const cut = await this.cutAt(zone);
    if (cut.kind !== 'signed') return cut;
    const found = await this.lookup(zone, RRType.DNSKEY);
    if (found.kind === 'failure') return found;
    if (found.security === Security.INSECURE) {
      // The key set may have revoked the zone's last anchor (RFC 5011 §5).
      const after = await this.cutAt(zone);
      if (after.kind === 'insecure') return after;
    }
    if (
      found.kind !== 'records' ||
      found.records.type !== RRType.DNSKEY ||
      found.security !== Security.SECURE
    ) {
      const source = found.origin ? ` from ${found.origin.server}` : '';
      return failure(
        'bogus',
        Ede.DNSKEY_MISSING,
        `${zone.toString()} DNSKEY${source}: ${describeFinding(found)}, but the zone has a DS record`,
      );
    }
    const keySet = copyOf(found.records);
    const keys = signingKeysIn(keySet);
    const flag = this.resolution.shared.config.codePoints.delegationOnly;
    return this.keep({
      kind: 'secure',
      zone,
      keys,
      keySet,
      ds: cut.ds && copyOf(cut.ds),
      isFlagged: isFlagged(zone, keys, cut.signers, flag),
      lineage: found.lineage,
      expiresAt: Math.min(found.expiresAt, cut.expiresAt),
    });
  }

  private async fetchCut(name: Name): Promise<Cut> {
    const { anchors, memory } = this.resolution.shared;
    const anchor = anchors.covering(name);
    if (!anchor) return { kind: 'insecure', zone: name, lineage: [], expiresAt: this.resolution.startedAt };
    if (anchor.zone.equals(name)) {
      const usable = usableSigners(anchor.signers, anchors.algorithms);
      if (usable.kind === 'usable') return { kind: 'signed', signers: usable.signers, expiresAt: Infinity };
      return { kind: 'insecure', zone: name, remark: usable.remark, lineage: [], expiresAt: Infinity };
    }

    // Below an insecure zone there is nothing to ask.
    const delegation = memory.working.delegations.closest(name, this.resolution.startedAt);
    const own = delegation?.zone.equals(name) ? delegation : undefined;
    const above = own ? own.parent : delegation?.zone;
    if (above?.isAtOrBelow(anchor.zone)) {
      const trust = await this.keysOf(above);
      if (trust.kind === 'insecure' || trust.kind === 'failure') return trust;
    }
    // The DS set that we hold may be what broke the chain, and the parent may have mended it since.
    const isRetry = this.resolution.shared.brokenChains.hasFailed(name.key);
    const fromReferral = own && !isRetry ? await this.validateEvidence(own) : undefined;
    const ds = fromReferral ?? (await this.lookup(name, RRType.DS, isRetry ? Infinity : 0));
    return ds.kind === 'failure' ? ds : this.interpretDs(name, ds);
  }

  /** A referral usually carries the DS set or its denial. If that is missing or bad, we can still ask. */
  private async validateEvidence({
    zone,
    parent,
    evidence,
    lineage,
  }: Delegation): Promise<Finding | undefined> {
    const first = evidence[0];
    if (!first || first.signatures.length === 0) return undefined;
    const { startedAt, shared } = this.resolution;
    const expiresAt =
      first.type === RRType.DS
        ? first.expiresAt
        : firstExpiry(evidence, startedAt + shared.config.cache.maxNegativeTtl * 1000);
    if (expiresAt < startedAt) return undefined;
    const records = first.type === RRType.DS ? first : undefined;
    const claim = findingOf(records ? 'records' : 'nodata', records, {
      authority: records ? [] : evidence,
      rank: Rank.AUTHORITY,
      security: Security.UNSPECIFIED,
      expiresAt,
      staleUntil: 0,
      lineage,
    });
    const checked = await validateFinding(this.resolution, parent, { name: zone, type: RRType.DS }, claim);
    return checked.kind === 'rejection' || checked.kind === 'failure' ? undefined : checked;
  }

  private interpretDs(zone: Name, ds: Finding): Cut {
    const insecure = (remark?: ExtendedError): InsecureZone =>
      this.keep({
        kind: 'insecure',
        zone,
        remark,
        lineage: ds.lineage,
        expiresAt: ds.expiresAt,
      });
    if (ds.security !== Security.SECURE) return insecure(ds.remark);
    if (ds.kind === 'nodata' && provesDelegation(zone, ds, this.resolution.budget)) return insecure();
    if (ds.kind !== 'records' || ds.records.type !== RRType.DS)
      return { kind: 'no-cut', exists: ds.kind !== 'nxdomain' };

    const usable = usableSigners(
      ds.records.rdatas.map((rdata) => DS.decode(rdata)),
      this.resolution.shared.anchors.algorithms,
    );
    if (usable.kind === 'unsupported')
      return insecure({ ...usable.remark, text: `${zone.toString()}: ${usable.remark.text}` });
    return {
      kind: 'signed',
      signers: withoutWeakDigests(usable.signers),
      ds: ds.records,
      expiresAt: ds.expiresAt,
    };
  }

  private async lookup(name: Name, type: number, freshUntil = 0): Promise<Finding | Failure> {
    this.depth++;
    try {
      return await this.resolution.lookup({
        name,
        type,
        validate: true,
        minRank: Rank.NON_AUTHORITATIVE_ANSWER,
        freshUntil,
        subnet: undefined,
      });
    } finally {
      this.depth--;
    }
  }

  private keep<T extends ZoneTrust>(trust: T): T {
    this.resolution.shared.memory.keepTrust(trust);
    return trust;
  }
}

function describeTrust(trust: ZoneTrust | NoCut): string {
  if (trust.kind === 'no-cut') return 'no zone begins here';
  if (trust.kind === 'secure')
    return `secure${trust.isFlagged ? ' and delegation-only' : ''}, keys ${trust.keys.map(({ tag }) => tag).join(', ')}`;
  return `insecure from ${describeZone(trust.zone)} down${trust.remark ? ` (${trust.remark.text})` : ''}`;
}
