/** The signed hierarchy that the scan benchmark serves: a root, a provider, a parent and its children. */

import { Algorithm, KeyFlag, signerFor, SigningKey } from '@zonecut/dnssec';
import {
  formatRdata,
  formatRecord,
  Name,
  parseRdata,
  parseZone,
  RRClass,
  RRType,
  typeName,
} from '@zonecut/wire';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dsText } from '../src/decide/cds-request.ts';

export const ADDRESSES = ['198.18.0.1', '198.18.0.2'];

/** One child in this many rolls its key. */
export const ROLLING_ONE_IN = 50;

const HOSTS = ADDRESSES.map((_, index) => `ns${index + 1}.provider.`);
const GLUE = ADDRESSES.map((address, index) => `ns${index + 1}.provider. A ${address}`);
const TTL = 3600;
const SIGNED_BY_KSK: readonly number[] = [RRType.DNSKEY, RRType.CDS, RRType.CDNSKEY];

/** Writes NAME.zone for each zone, `root.hints` and `root.key`. Returns the names of the zones. */
export async function writeZones(folder: string, count: number): Promise<string[]> {
  const children = Array.from({ length: count }, (_, index) => `child${index}.example.`);
  const delegations: string[] = [];
  for (const [index, zone] of children.entries()) {
    const ksk = newKey(KeyFlag.SEP);
    const next = index % ROLLING_ONE_IN === 0 ? newKey(KeyFlag.SEP) : undefined;
    const wanted = next ?? ksk;
    const request = [`${zone} CDS ${dsOf(zone, wanted)}`, `${zone} CDNSKEY ${dnskeyOf(wanted)}`];
    delegations.push(
      ...(await writeZone(folder, zone, next ? [ksk, next] : [ksk], index % 2 === 0 ? request : [])),
    );
  }
  const parent = await writeZone(folder, 'example.', [newKey(KeyFlag.SEP)], delegations);
  const provider = await writeZone(folder, 'provider.', [newKey(KeyFlag.SEP)], GLUE);
  const root = await writeZone(folder, '.', [newKey(KeyFlag.SEP)], [...parent, ...provider], GLUE);
  const withTtl = (lines: string[]): string => `$TTL ${TTL}\n${lines.join('\n')}\n`;
  await writeFile(join(folder, 'root.hints'), withTtl([...root.slice(0, -1), ...GLUE]));
  await writeFile(join(folder, 'root.key'), withTtl(root.slice(-1)));
  return ['.', 'example.', 'provider.', ...children];
}

/** Signs with NSEC. Returns the zone's NS records, then its DS. */
async function writeZone(
  folder: string,
  zone: string,
  ksks: readonly [SigningKey, ...SigningKey[]],
  lines: readonly string[],
  glue: readonly string[] = [],
): Promise<string[]> {
  const apex = Name.parse(zone);
  const zsk = newKey(0);
  const ns = HOSTS.map((host) => `${zone} NS ${host}`);
  const keys = [...ksks, zsk].map((key) => `${zone} DNSKEY ${dnskeyOf(key)}`);
  const content = [
    `${zone} SOA ns1.provider. hostmaster.provider. 1 3600 600 86400 ${TTL}`,
    ...ns,
    ...keys,
    ...lines,
  ];
  const nodes = nodesOf(content);

  const seconds = Math.floor(Date.now() / 1000);
  const terms = { signer: apex, inception: seconds - TTL, expiration: seconds + 24 * TTL };
  const output = [`$TTL ${TTL}`, ...content, ...glue];
  for (const [index, { name, rrsets }] of nodes.entries()) {
    const types = [...rrsets.keys(), RRType.RRSIG, RRType.NSEC].map((type) => typeName(type));
    const link = `${(nodes[index + 1]?.name ?? apex).toString()} ${types.join(' ')}`;
    output.push(`${name.toString()} NSEC ${link}`);
    rrsets.set(RRType.NSEC, [parseRdata(RRType.NSEC, link)]);
    for (const [type, rdatas] of rrsets) {
      if (type === RRType.NS && !name.equals(apex)) continue;
      for (const key of SIGNED_BY_KSK.includes(type) ? ksks : [zsk]) {
        const rdata = await key.sign({ name, type, rdatas, signatures: [], ttl: TTL }, terms);
        output.push(formatRecord({ name, type: RRType.RRSIG, class: RRClass.IN, ttl: TTL, rdata }));
      }
    }
  }
  await writeFile(join(folder, `${zone}zone`), `${output.join('\n')}\n`);
  return [...ns, `${zone} DS ${dsOf(zone, ksks[0])}`];
}

interface Node {
  readonly name: Name;
  readonly rrsets: Map<number, Uint8Array[]>;
}

function nodesOf(lines: readonly string[]): Node[] {
  const nodes = new Map<string, Node>();
  for (const { name, type, rdata } of parseZone(lines.join('\n'), { defaultTtl: TTL })) {
    const node: Node = nodes.get(name.key) ?? { name, rrsets: new Map() };
    node.rrsets.set(type, [...(node.rrsets.get(type) ?? []), rdata]);
    nodes.set(name.key, node);
  }
  return [...nodes.values()].sort((a, b) => a.name.compare(b.name));
}

function newKey(flags: number): SigningKey {
  return SigningKey.generate(Algorithm.ECDSAP256SHA256, KeyFlag.ZONE | flags);
}

function dsOf(zone: string, { dnskey }: SigningKey): string {
  return dsText(signerFor(Name.parse(zone), dnskey));
}

function dnskeyOf({ dnskey }: SigningKey): string {
  return formatRdata(RRType.DNSKEY, dnskey.rdata);
}
