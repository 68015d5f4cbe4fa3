/** Seeded zones and questions. Labels come from so few letters that names keep running into each other. */

import { createHash } from 'node:crypto';
import type { ServerSpec, ZoneSpec } from '@zonecut/lab';

const LABELS = ['a', 'b', 'c', 'd', 'e'];
const SIGNINGS: ZoneSpec['sign'][] = [
  { denial: 'nsec' },
  { denial: 'nsec3', algorithm: 15, saltLength: 4, iterations: 2 },
  { denial: 'opt-out' },
  false,
];
const TYPES = ['A', 'A', 'A', 'AAAA', 'TXT', 'MX', 'CNAME', 'DS', 'DS', 'NS', 'SOA', 'DNSKEY'] as const;
const DATA = ['A 192.0.2.1', 'A 192.0.2.2', 'AAAA 2001:db8:ffff::1', 'TXT "text"', 'MX 10 mail.invalid.'];
const NAMES_PER_ZONE = 16;

/** How many children a zone has, by the number of zones between it and the root. */
const CHILDREN = [4, 1, 0];

export interface Question {
  name: string;
  type: (typeof TYPES)[number] | 'DNAME';
  dnssec: boolean;
}

export class Generator {
  readonly zones: Record<string, ZoneSpec> = {};
  readonly emptyNonTerminals = new Set<string>();
  /** Every name that exists in the zones made so far. */
  private readonly names: string[] = [];
  private readonly dnames: string[] = [];
  private readonly servers: ServerSpec[] = [{ software: 'knot' }, { software: 'nsd' }, { software: 'bind' }];
  private draws = 0;

  constructor(private readonly seed: string) {
    SIGNINGS.forEach((sign, index) => this.addZone(`tld${index}.`, sign, 0));
  }

  question(): Question {
    const name = this.below(8) === 0 ? this.pick(Object.keys(this.zones)) : this.nearby();
    const type = this.dnames.includes(name) && this.below(2) === 0 ? 'DNAME' : this.pick(TYPES);
    // Unbound 1.17 wrongly finds a synthesised CNAME bogus if the question is for either kind of alias.
    if (type === 'CNAME' && this.dnames.some((owner) => isBelow(name, owner))) return this.question();
    return { name, type, dnssec: this.below(2) === 0 };
  }

  private addZone(apex: string, sign: ZoneSpec['sign'], depth: number) {
    const layout = new Layout(apex, () => this.extend(apex, this.pick([1, 2, 2, 3, 3])));
    for (const index of Array(CHILDREN[depth]).keys())
      this.addZone(layout.claimEnd(), depth === 0 ? SIGNINGS[index] : this.pick(SIGNINGS), depth + 1);

    // An alias points into a zone that is complete, or at this zone's own data, so that none loops.
    const lines = [`target.${apex} A 192.0.2.3`];
    const target = () => (this.names.length > 0 && this.below(4) > 0 ? this.nearby() : `target.${apex}`);
    const finished = Object.keys(this.zones);
    if (finished.length > 0) {
      this.dnames.push(layout.claimEnd());
      lines.push(`${this.dnames.at(-1)} DNAME ${this.pick(finished)}`);
    }
    for (let count = 0; count < NAMES_PER_ZONE; count++) {
      const name = layout.claim({ wildcard: this.below(4) === 0 });
      if (name === undefined) continue;
      const data = this.below(4) === 0 ? [`CNAME ${target()}`] : [this.pick(DATA), this.pick(DATA)];
      lines.push(...[...new Set(data)].map((rest) => `${name} ${rest}`));
    }

    const { owners } = layout;
    const between = [...owners].flatMap((owner) => ancestors(owner, apex));
    for (const name of between) if (!owners.has(name)) this.emptyNonTerminals.add(name);
    this.names.push(...new Set([...owners, ...between]));
    this.zones[apex] = { records: lines.join('\n'), sign, servers: [this.pick(this.servers)] };
  }

  /** A name that exists, or one that is a label or two below it. */
  private nearby(): string {
    const name = this.pick(this.names).replace('*', () => this.pick(['*', 'w', 'w.w']));
    return this.extend(name, this.pick([0, 0, 0, 1, 1, 2]));
  }

  private extend(name: string, labelCount: number): string {
    return labelCount === 0 ? name : this.extend(`${this.pick(LABELS)}.${name}`, labelCount - 1);
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  private below(limit: number): number {
    return createHash('sha256').update(`${this.seed} ${this.draws++}`).digest().readUInt32BE() % limit;
  }
}

/** Hands out the owner names of one zone. */
class Layout {
  readonly owners: Set<string>;
  /** Cuts and DNAMEs, below which the zone may hold nothing. */
  private readonly ends: string[] = [];

  constructor(
    apex: string,
    private readonly draw: () => string,
  ) {
    this.owners = new Set([apex]);
  }

  /** Undefined if the name drawn is taken. */
  claim({ wildcard }: { wildcard: boolean }): string | undefined {
    const name = wildcard ? this.draw().replace(/^\w+/, '*') : this.draw();
    if (this.owners.has(name) || this.ends.some((end) => isBelow(name, end))) return undefined;
    this.owners.add(name);
    return name;
  }

  /** A name with nothing below it, now or later. Ends are claimed before other names. */
  claimEnd(): string {
    const drawn = this.draw();
    const clashes = this.ends.some((end) => end === drawn || isBelow(end, drawn) || isBelow(drawn, end));
    if (clashes) return this.claimEnd();
    this.owners.add(drawn);
    this.ends.push(drawn);
    return drawn;
  }
}

function isBelow(name: string, ancestor: string): boolean {
  return name.endsWith(`.${ancestor}`);
}

/** The names strictly between this one and the apex. */
function ancestors(name: string, apex: string): string[] {
  const parent = name.slice(name.indexOf('.') + 1);
  return isBelow(parent, apex) ? [parent, ...ancestors(parent, apex)] : [];
}
