/** Where validation starts (RFC 4033 §2), where it stops (RFC 7646), and how anchors roll (RFC 5011). */

import {
  listText,
  loadTrustPoints,
  signerText,
  type Anchor,
  type StateFile,
  type StoredPoint,
} from '@zonecut/anchors';
import type { Config } from '@zonecut/config';
import {
  observeKeySet,
  supportedAlgorithms,
  type DelegationSigner,
  type SignedRRset,
  type Validation,
} from '@zonecut/dnssec';
import type { Telemetry } from '@zonecut/telemetry';
import { Name } from '@zonecut/wire';
import { isPrivateZone } from '../special-use.ts';

/** RFC 5011 §2.3: no more than one refresh or retry an hour. */
const MIN_REFRESH_MS = 3_600_000;

interface Tracked {
  readonly zone: Name;
  point: StoredPoint;
  /** When the key set should next be fetched. */
  refreshAt: number;
}

export class TrustAnchors {
  readonly algorithms: ReadonlySet<number>;
  private readonly negative: ReadonlySet<string>;
  /** The most labels that an anchor of either kind has. Nearly always there is only the root's. */
  private readonly deepest: number;
  private observing: Promise<unknown> = Promise.resolve();

  private constructor(
    config: Config['iterator'],
    private readonly tracked: ReadonlyMap<string, Tracked>,
    /** Undefined if rollovers are not followed. */
    private readonly state: StateFile | undefined,
    private readonly log: Telemetry['log'] | undefined,
  ) {
    this.algorithms = supportedAlgorithms(config);
    const unsigned = [...config.forward, ...config.stub].filter(({ zone, validate }) => {
      const apex = Name.parse(zone);
      const isAnchored = apex.lineage().some((above) => !above.isRoot && tracked.has(above.key));
      return !(validate ?? (isAnchored || !isPrivateZone(apex)));
    });
    const names = [...config.negativeTrustAnchors, ...unsigned.map(({ zone }) => zone)];
    const negative = names.map((name) => Name.parse(name));
    this.negative = new Set(negative.map(({ key }) => key));
    const zones = [...negative, ...[...tracked.values()].map(({ zone }) => zone)];
    this.deepest = zones.reduce((most, { labelCount }) => Math.max(most, labelCount), 0);
  }

  static async load(config: Config, log?: Telemetry['log']): Promise<TrustAnchors> {
    const { points, state } = await loadTrustPoints(config);
    const tracked = points.map(({ zone, point }): [string, Tracked] => [
      zone.key,
      { zone, point, refreshAt: 0 },
    ]);
    return new TrustAnchors(config.iterator, new Map(tracked), state, log);
  }

  get isEmpty(): boolean {
    return this.tracked.size === 0;
  }

  /** A zone whose anchors have all been revoked has none (RFC 5011 §5). */
  at(zone: Name): Anchor | undefined {
    const signers = this.tracked.get(zone.key)?.point.trusted;
    return signers && signers.length > 0 ? { zone, signers } : undefined;
  }

  /** The closest anchor at or above the name, unless a negative one is as close (RFC 7646 §1.1). */
  covering(name: Name): Anchor | undefined {
    for (const ancestor of name.lineage()) {
      if (ancestor.labelCount > this.deepest) continue;
      if (this.negative.has(ancestor.key)) return undefined;
      const anchor = this.at(ancestor);
      if (anchor) return anchor;
    }
    return undefined;
  }

  /** The zones whose key sets should be fetched now. Each comes up again after an hour, unless it is seen. */
  takeDue(now: number): Name[] {
    const due = [...this.tracked.values()].filter(
      ({ zone, refreshAt }) => this.state && refreshAt <= now && this.at(zone),
    );
    for (const tracked of due) tracked.refreshAt = now + MIN_REFRESH_MS;
    return due.map(({ zone }) => zone);
  }

  /** Takes any DNSKEY RRset that a server sent, validated or not. */
  async observe(dnskeys: SignedRRset, validation: Validation): Promise<void> {
    const tracked = this.tracked.get(dnskeys.name.key);
    if (!tracked || !this.state) return;
    const { state } = this;
    // One at a time, so that an older observation cannot undo a revocation.
    const turn = this.observing.then(async () => {
      const before = tracked.point;
      const { point, refreshInMs } = await observeKeySet(before, dnskeys, validation);
      tracked.point = { ...point, configured: before.configured };
      if (refreshInMs !== undefined) tracked.refreshAt = validation.now + refreshInMs;
      if (fingerprint(before) !== fingerprint(tracked.point)) await this.save(state, tracked);
    });
    this.observing = turn.catch(() => undefined);
    await turn;
  }

  private async save(state: StateFile, { zone, point }: Tracked): Promise<void> {
    const tags = (signers: readonly DelegationSigner[]): number[] => signers.map(({ keyTag }) => keyTag);
    const pending = tags(point.pending.map(({ signer }) => signer));
    const summary = {
      zone: zone.toString(),
      trusted: tags(point.trusted),
      pending,
      revoked: tags(point.revoked),
    };
    if (point.trusted.length > 0) this.log?.info(summary, 'trust anchors changed');
    else this.log?.error(summary, 'every trust anchor of the zone is revoked; configure a new one');
    try {
      await state.write(zone.canonical().toString(), point);
    } catch (error) {
      this.log?.error(
        { path: state.path, cause: String(error) },
        'trust anchor state is not saved; make dataDir writable',
      );
    }
  }
}

function fingerprint({ trusted, pending, revoked }: StoredPoint): string {
  const waiting = pending.map(({ signer, trustedFrom, sponsors }) => [
    signerText(signer),
    trustedFrom,
    sponsors.length,
  ]);
  return [listText(trusted), waiting.sort().join(), listText(revoked)].join(';');
}
