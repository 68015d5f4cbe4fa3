import { type Config, ConfigError } from '@zonecut/config';
import { signerFor } from '@zonecut/dnssec';
import { DS, Name, RRType, type ResourceRecord, encodeAuthInfo, locate } from '@zonecut/wire';
import { KeyFile, type ZoneKeys } from './signing/key-file.ts';
import { signZone } from './signing/sign-zone.ts';
import type { AuthInfo } from './zone/authinfo.ts';
import { readZone } from './zone/read.ts';
import { toRecords, unsignedRRset } from './zone/rrset.ts';
import type { Zone } from './zone/zone.ts';

type ZoneConfig = Config['authority']['zones'][number];

export function authInfoOf({ authority, codePoints }: Config): AuthInfo {
  return { type: codePoints.authinfo, rdata: encodeAuthInfo(authority.authinfo) };
}

/** One entry of `authority.zones`. What the operator can mend is thrown as a `ConfigError`. */
export class ConfiguredZone {
  readonly apex: Name;
  readonly signs: boolean;
  private readonly keyFile: KeyFile;
  /** Read once, so that a running server never changes its keys, whatever becomes of the file. */
  private keys: ZoneKeys | undefined;

  /** `tell` hears of it if keys have to be made. */
  constructor(
    private readonly entry: ZoneConfig,
    private readonly config: Config,
    private readonly tell: (note: string) => void,
  ) {
    this.apex = Name.parse(entry.name);
    this.signs = entry.sign;
    this.keyFile = new KeyFile(config.dataDir, this.apex, {
      ...entry,
      flag: config.codePoints.delegationOnly,
    });
  }

  /** Makes no keys. */
  async check(): Promise<void> {
    await this.read();
    if (this.signs) await this.keyFile.read();
  }

  async read(onFile?: (path: string) => void): Promise<Zone> {
    const source = { ...this.entry, apex: this.apex, authinfoType: this.config.codePoints.authinfo };
    return readZone(source, onFile).catch((error: unknown) => {
      throw locate(error, `zone ${this.apex.toString()}`, ConfigError);
    });
  }

  /** The zone as it is to be served. */
  async prepare(plain: Zone, now: number): Promise<Zone> {
    if (!this.signs) return plain;
    const lifetimeSeconds = this.config.authority.signatureLifetime;
    return signZone(plain, {
      keys: await this.loadKeys(),
      authinfo: authInfoOf(this.config),
      delegationOnly: this.entry.delegationOnly,
      lifetimeSeconds,
      now,
    });
  }

  /** All that would be served now: in canonical order, but for the SOA, which comes first. */
  async records(): Promise<ResourceRecord[]> {
    const { rrsets, soa } = await this.prepare(await this.read(), Date.now());
    const rest = rrsets
      .filter((rrset) => rrset !== soa)
      .sort((a, b) => a.name.compare(b.name) || a.type - b.type);
    return [soa, ...rest].flatMap((rrset) => toRecords(rrset, true));
  }

  /** For the parent zone, or as a trust anchor. Only for a zone that we sign. */
  async delegationSigners(): Promise<ResourceRecord[]> {
    const { soa } = await this.read();
    const rdata = DS.encode(signerFor(this.apex, (await this.loadKeys()).ksk.dnskey));
    return toRecords(unsignedRRset(this.apex, RRType.DS, soa.ttl, [rdata]), false);
  }

  private async loadKeys(): Promise<ZoneKeys> {
    return (this.keys ??= await this.keyFile.readOrCreate(this.tell));
  }
}
