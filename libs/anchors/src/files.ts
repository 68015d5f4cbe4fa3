/** The trust anchors that the configuration names, or else the built-in ones. */

import { ConfigError, type Config } from '@zonecut/config';
import { signerFor, ZoneKey, type DelegationSigner } from '@zonecut/dnssec';
import {
  DS,
  isDataError,
  isWellFormed,
  Name,
  parseZone,
  readZoneFile,
  RRType,
  type ResourceRecord,
} from '@zonecut/wire';

/** KSK-2017 and KSK-2024, from IANA's root-anchors.xml. */
const ROOT_ANCHORS = `
. IN DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D
. IN DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16
`;

/** Key files have no TTLs, and none is used. */
const ZONE_OPTIONS = { origin: Name.ROOT, defaultTtl: 0 };

export interface Anchor {
  readonly zone: Name;
  /** A DNSKEY anchor is held as its SHA-256 DS record. */
  readonly signers: readonly DelegationSigner[];
}

export async function loadAnchors({ trustAnchors }: Config['iterator']): Promise<Anchor[]> {
  const records = trustAnchors
    ? (await Promise.all(trustAnchors.map(readAnchors))).flat()
    : parseZone(ROOT_ANCHORS, ZONE_OPTIONS);
  const anchors = new Map<string, Anchor>();
  for (const { name: zone, type, rdata } of records) {
    const signer = type === RRType.DS ? DS.decode(rdata) : signerFor(zone, new ZoneKey(rdata));
    anchors.set(zone.key, { zone, signers: [...(anchors.get(zone.key)?.signers ?? []), signer] });
  }
  return [...anchors.values()];
}

/** A file without anchors is refused, since accepting it would quietly turn validation off. */
async function readAnchors(path: string): Promise<ResourceRecord[]> {
  const records = await readRecords('iterator.trustAnchors', path);
  const anchors = records.filter(({ type }) => type === RRType.DS || type === RRType.DNSKEY);
  const malformed = anchors.find(({ type, rdata }) => !isWellFormed(type, rdata));
  if (malformed)
    throw new ConfigError(
      `iterator.trustAnchors: ${path}: the anchor for ${malformed.name.toString()} is too short`,
    );
  if (anchors.length > 0) return anchors;
  throw new ConfigError(
    `iterator.trustAnchors: ${path} has no DS or DNSKEY record; to turn validation off, use []`,
  );
}

/** `key` is the setting that names the file. */
export async function readRecords(key: string, path: string): Promise<ResourceRecord[]> {
  try {
    return await readZoneFile(path, ZONE_OPTIONS);
  } catch (error) {
    throw isDataError(error) ? new ConfigError(`${key}: ${error.message}`) : error;
  }
}
