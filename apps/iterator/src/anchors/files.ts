/** The root hints and trust anchors that the configuration names, or else the built-in ones. */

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
import { nameServersIn, type Delegation, type NameServer } from '../delegation.ts';
import { scrub } from '../recursion/scrub.ts';
import { ROOT_ANCHORS, ROOT_SERVERS } from './root.ts';

/** Key files have no TTLs, and none is used. */
const ZONE_OPTIONS = { origin: Name.ROOT, defaultTtl: 0 };

export interface Anchor {
  readonly zone: Name;
  /** A DNSKEY anchor is held as its SHA-256 DS record. */
  readonly signers: readonly DelegationSigner[];
}

export async function loadHints({ rootHints }: Config['iterator']): Promise<Delegation> {
  const servers = rootHints === undefined ? builtInServers() : await readHints(rootHints);
  return {
    kind: 'delegation',
    zone: Name.ROOT,
    parent: Name.ROOT,
    servers,
    evidence: [],
    isChecked: true,
    lineage: [],
    expiresAt: Infinity,
  };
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

function builtInServers(): NameServer[] {
  return Object.entries(ROOT_SERVERS).map(([letter, addresses]) => ({
    name: Name.parse(`${letter}.root-servers.net.`),
    addresses,
  }));
}

async function readHints(path: string): Promise<NameServer[]> {
  const rrsets = scrub(await read('iterator.rootHints', path), { zone: Name.ROOT, receivedAt: 0, maxTtl: 0 });
  const ns = rrsets.find(({ name, type }) => name.isRoot && type === RRType.NS);
  const servers = ns ? nameServersIn(ns, rrsets).filter(({ addresses }) => addresses.length > 0) : [];
  if (servers.length > 0) return servers;
  throw new ConfigError(
    `iterator.rootHints: ${path} needs an NS record for the root, and an A or AAAA record for that server`,
  );
}

/** A file without anchors is refused, since accepting it would quietly turn validation off. */
async function readAnchors(path: string): Promise<ResourceRecord[]> {
  const records = await read('iterator.trustAnchors', path);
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

async function read(key: string, path: string): Promise<ResourceRecord[]> {
  try {
    return await readZoneFile(path, ZONE_OPTIONS);
  } catch (error) {
    throw isDataError(error) ? new ConfigError(`${key}: ${error.message}`) : error;
  }
}
