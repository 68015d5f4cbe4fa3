/** The zones that the operator sends to other resolvers. */

import { ConfigError, type Config } from '@zonecut/config';
import { holderOf } from '@zonecut/dnssec';
import { parseUpstream, type Proof, type Upstream } from '@zonecut/upstream';
import { decodeText, Name } from '@zonecut/wire';
import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { Question } from '../finding.ts';

type Forward = Config['iterator']['forward'][number];

const PROOFS: Record<NonNullable<Forward['authentication']>, readonly Proof[]> = {
  pkix: ['pkix'],
  dane: ['dane'],
  both: ['pkix', 'dane'],
  either: ['either'],
  none: [],
};

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface Forwarder {
  readonly upstream: Upstream;
  /** If there are any, an unencrypted route is never used. */
  readonly required: readonly Proof[];
}

export interface ForwardZone {
  readonly zone: Name;
  /** As the configuration writes them. */
  readonly to: readonly string[];
  readonly forwarders: readonly Forwarder[];
}

export class ForwardZones {
  /** A stub zone is a hole in the forward zone around it. */
  private readonly zones = new Map<string, ForwardZone | 'stub'>();

  constructor({ forward, stub }: Config['iterator']) {
    for (const { zone: text, to, authentication } of forward) {
      const zone = Name.parse(text);
      const forwarders = to
        .map(parseUpstream)
        .map((upstream) => ({ upstream, required: PROOFS[authentication ?? defaultFor(upstream)] }));
      this.zones.set(zone.key, { zone, to, forwarders });
    }
    for (const { zone } of stub) this.zones.set(Name.parse(zone).key, 'stub');
  }

  covering({ name, type }: Question): ForwardZone | undefined {
    if (this.zones.size === 0) return undefined;
    const zone = holderOf(name, type)
      .lineage()
      .find(({ key }) => this.zones.has(key));
    const found = zone && this.zones.get(zone.key);
    return found === 'stub' ? undefined : found;
  }
}

/** A bare address is upgraded where it can be, under discovery's own rules (RFC 9462 §4). */
function defaultFor({ protocol, name }: Upstream): 'pkix' | 'none' {
  if (protocol === undefined) return name ? 'pkix' : 'none';
  return protocol === 'udp' || protocol === 'tcp' ? 'none' : 'pkix';
}

/** The extra roots, as clean PEM. */
export async function loadUpstreamCa({ upstreamCa: path }: Config['iterator']): Promise<string | undefined> {
  if (path === undefined) return undefined;
  try {
    const bytes = await readFile(path);
    const isDer = bytes[0] === 0x30 && bytes[1] === 0x82;
    const blocks = isDer
      ? [bytes]
      : decodeText(bytes)
          .replace(/^[ \t]+|[ \t]+$|^\s*\n/gm, '')
          .match(PEM_CERTIFICATE);
    if (!blocks) throw new Error('it holds no certificate in PEM or DER');
    return blocks.map((block) => new X509Certificate(block).toString()).join('');
  } catch (error) {
    throw new ConfigError(
      `iterator.upstreamCa: ${path}: ${error instanceof Error ? error.message : String(error)}`,
    );
  }
}
