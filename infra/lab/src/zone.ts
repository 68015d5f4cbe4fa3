/** One zone of a lab: from its description to the file that its servers load. */

import { writeFile } from 'node:fs/promises';
import { Name, formatRecord, parseZone, type ResourceRecord } from '@zonecut/wire';
import { KeyRing, dsRecords, type KeySet } from './keys.ts';
import type { Server, ServerSpec } from './server.ts';
import { DEFAULT_SIGNING, HOUR, signZone, type SigningSpec } from './signing.ts';
import { leaveKeys } from './updates.ts';

/** What a parent would publish, each part as lines of zone text with absolute names. */
export interface Delegation {
  readonly ns: string;
  readonly glue: string;
  readonly ds: string;
}

export type Tamper = (records: ResourceRecord[]) => ResourceRecord[];

export interface ZoneContent {
  /** Zone text, relative to the apex; indentation is ignored. The lab adds SOA, NS and delegations. */
  readonly records?: string;
  /** The default TTL, and that of denials. Default: an hour. */
  readonly ttl?: number;
  /** `false` leaves the zone unsigned. */
  readonly sign?: SigningSpec | false;
  /** Changes the records after they are signed. */
  readonly tamper?: Tamper;
  /** Returns what the parent publishes. Default: all three parts. */
  readonly delegation?: (proper: Delegation) => string;
  /** Zone text to use in place of the apex NS set. */
  readonly apexNs?: string;
}

export interface ZoneSpec extends ZoneContent {
  /** Default: one server of its own. The first one's tools sign the zone. */
  readonly servers?: readonly ServerSpec[];
}

interface NameServer {
  readonly name: Name;
  /** Its A and AAAA records. */
  readonly addresses: string;
}

export class Zone {
  readonly servers: Server[] = [];
  readonly file: string;
  /** The DS records of its active keys. Empty if it is unsigned. */
  ds = '';
  private keys?: KeySet;
  private readonly keyRing: KeyRing;
  private serial = 0;

  constructor(
    readonly name: Name,
    private content: ZoneContent,
    private readonly folder: string,
    /** All the zones of its lab, itself included. */
    private readonly zones: readonly Zone[],
  ) {
    this.file = `${folder}/zone`;
    this.keyRing = new KeyRing(name.toString(), folder);
  }

  /** Its first server. */
  get server(): Server {
    const [first] = this.servers;
    if (!first) throw new Error(`${this.name.toString()} needs a server`);
    return first;
  }

  get delegation(): Delegation {
    const nameServers = this.nameServers();
    const inside = nameServers.filter(({ name }) => name.isAtOrBelow(this.name));
    return {
      ns: nameServers.map(({ name }) => `${this.name.toString()} NS ${name.toString()}\n`).join(''),
      glue: inside.map(({ addresses }) => addresses).join(''),
      ds: this.ds,
    };
  }

  /** Replaces the given parts of the description. Resolves once the zone and its parent serve the result. */
  async update(changes: ZoneContent): Promise<void> {
    const before = this.textInParent();
    this.content = { ...this.content, ...changes };
    await this.prepareKeys();
    const parent = this.textInParent() === before ? undefined : this.parent();
    const changed = parent ? [this, parent] : [this];
    await Promise.all(changed.map((zone) => zone.write()));
    const servers = new Set(changed.flatMap((zone) => zone.servers));
    await Promise.all([...servers].map((server) => server.reload()));
  }

  /** Comes before `write`, for this zone and for its parent, which needs the DS. */
  async prepareKeys(): Promise<void> {
    const { algorithm, keys } = this.signing();
    this.keys = this.content.sign === false ? undefined : await this.keyRing.select(algorithm, keys);
    this.ds = this.keys ? await dsRecords(this.keys) : '';
  }

  async write(): Promise<void> {
    const { keys, folder } = this;
    const { tamper, ttl = HOUR } = this.content;
    this.serial++;
    let text = this.unsignedText(ttl);
    if (keys) {
      const job = { zone: this.name.toString(), text, ttl, folder, keys, spec: this.signing() };
      text = await signZone(this.server.software, job);
      if (this.servers.some(({ spec }) => spec.updates)) await leaveKeys(keys, folder);
    }
    if (tamper) text = tamper(parseZone(text)).map(formatRecord).join('\n');
    await writeFile(this.file, `${text}\n`);
  }

  private signing(): Required<SigningSpec> {
    return { ...DEFAULT_SIGNING, ...this.content.sign };
  }

  private unsignedText(ttl: number): string {
    const { records = '', apexNs = this.delegation.ns } = this.content;
    const children = this.zones.filter((zone) => zone.parent() === this);
    const hosts = this.zones
      .flatMap((zone) => zone.nameServers())
      .filter(({ name }) => this.zoneOf(name) === this);
    const lines = [
      `$ORIGIN ${this.name.toString()}`,
      `$TTL ${ttl}`,
      `@ SOA ns1 hostmaster ${this.serial} 3600 600 86400 ${ttl}`,
      apexNs,
      ...new Set(hosts.map(({ addresses }) => addresses)),
      ...children.map((child) => child.textInParent()),
      records,
    ];
    return `${lines.join('\n').replace(/^[ \t]+/gm, '')}\n`;
  }

  private textInParent(): string {
    const proper = this.delegation;
    return this.content.delegation?.(proper) ?? proper.ns + proper.glue + proper.ds;
  }

  private nameServers(): NameServer[] {
    return this.servers.map(({ spec, ipv4, ipv6 }, index) => {
      const name = spec.name === undefined ? this.name.child(`ns${index + 1}`) : Name.parse(spec.name);
      const a = spec.family === 6 ? '' : `${name.toString()} A ${ipv4}\n`;
      const aaaa = spec.family === 4 ? '' : `${name.toString()} AAAA ${ipv6}\n`;
      return { name, addresses: a + aaaa };
    });
  }

  private parent(): Zone | undefined {
    return this.name.isRoot ? undefined : this.zoneOf(this.name.parent());
  }

  private zoneOf(name: Name): Zone | undefined {
    const enclosing = this.zones.filter((zone) => name.isAtOrBelow(zone.name));
    return enclosing.sort((a, b) => a.name.labelCount - b.name.labelCount).at(-1);
  }
}
