import { loadTrustPoints, type AnchoredZone } from '@zonecut/anchors';
import { ConfigError, type Config } from '@zonecut/config';
import { supportedAlgorithms, type DelegationSigner } from '@zonecut/dnssec';
import { Name } from '@zonecut/wire';

/** A new key waits 30 days (RFC 5011 §2.4.1), and a revocation is looked for hourly at most, so this is soon enough. */
const REREAD_ANCHORS_MS = 60_000;

export interface EvidencePolicy {
  /** Empty if the zone has no trust anchor. */
  anchorsAt(zone: Name): Promise<readonly DelegationSigner[]>;
  readonly algorithms: ReadonlySet<number>;
  /** The DELEGATION_ONLY bit among a key's flags. */
  readonly flag: number;
  /** Whether a zone that promised nothing may be held to the rule. */
  isListed(zone: Name): boolean;
  /** Whether a delegation more than one label down may count as a violation. */
  readonly oneLabel: boolean;
}

/**
 * A log admits what its own resolvers would report today. An auditor reads what any operator admitted at any time, and
 * so takes the entry's word for the operator's settings, and also trusts SHA-1 and anchors that have since been revoked.
 * Rejects with a `ConfigError`.
 */
export async function loadPolicy(config: Config, { auditor = false } = {}): Promise<EvidencePolicy> {
  const { sha1, delegationOnlyZones, delegationOnlyOneLabel } = config.iterator;
  const listed = new Set(delegationOnlyZones.map((name) => Name.parse(name).key));
  const currentPoints = await followAnchors(config);
  return {
    async anchorsAt(name) {
      const point = (await currentPoints()).find(({ zone }) => zone.equals(name))?.point;
      if (!point) return [];
      return auditor ? [...point.trusted, ...point.revoked] : point.trusted;
    },
    algorithms: supportedAlgorithms({ sha1: auditor || sha1 }),
    flag: config.codePoints.delegationOnly,
    isListed: (zone) => auditor || listed.has(zone.key),
    oneLabel: auditor || delegationOnlyOneLabel,
  };
}

/** An iterator writes what it learns of a rollover. While the files cannot be read, the last reading stands. */
async function followAnchors(config: Config): Promise<() => Promise<readonly AnchoredZone[]>> {
  const read = async (): Promise<readonly AnchoredZone[]> => (await loadTrustPoints(config)).points;
  let latest = Promise.resolve(await read());
  let readAt = Date.now();
  return () => {
    if (Math.abs(Date.now() - readAt) < REREAD_ANCHORS_MS) return latest;
    const previous = latest;
    readAt = Date.now();
    latest = read().catch((error: unknown) => {
      if (error instanceof ConfigError) return previous;
      throw error;
    });
    return latest;
  };
}
