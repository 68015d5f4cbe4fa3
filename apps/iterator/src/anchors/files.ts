/** The root hints that the configuration names, or else the built-in ones. */

import { readRecords } from '@zonecut/anchors';
import { ConfigError, type Config } from '@zonecut/config';
import { Name, RRType } from '@zonecut/wire';
import { nameServersIn, type Delegation, type NameServer } from '../delegation.ts';
import { scrub } from '../recursion/scrub.ts';
import { ROOT_SERVERS } from './root.ts';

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

function builtInServers(): NameServer[] {
  return Object.entries(ROOT_SERVERS).map(([letter, addresses]) => ({
    name: Name.parse(`${letter}.root-servers.net.`),
    addresses,
  }));
}

async function readHints(path: string): Promise<NameServer[]> {
  const rrsets = scrub(await readRecords('iterator.rootHints', path), {
    zone: Name.ROOT,
    receivedAt: 0,
    maxTtl: 0,
  });
  const ns = rrsets.find(({ name, type }) => name.isRoot && type === RRType.NS);
  const servers = ns ? nameServersIn(ns, rrsets).filter(({ addresses }) => addresses.length > 0) : [];
  if (servers.length > 0) return servers;
  throw new ConfigError(
    `iterator.rootHints: ${path} needs an NS record for the root, and an A or AAAA record for that server`,
  );
}
