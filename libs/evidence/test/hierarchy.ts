/** A signed hierarchy in memory, for tests and benchmarks. Imported as `@zonecut/evidence/testing`. */

import { rrsetToContract, translogV1, type dnsV1 } from '@zonecut/contracts';
import {
  Algorithm,
  KeyFlag,
  signerFor,
  SigningKey,
  supportedAlgorithms,
  type SigningAlgorithm,
} from '@zonecut/dnssec';
import { DEFAULT_CODE_POINTS, DS, formatRdata, Name, parseRdata, parseType, RRType } from '@zonecut/wire';
import type { EvidencePolicy } from '../src/index.ts';

const { Basis, EntryKind } = translogV1;
const FLAG = DEFAULT_CODE_POINTS.delegationOnly;
const DAY_MS = 86_400_000;

export interface ZoneOptions {
  /** Which of its two keys has the flag. */
  readonly flag?: 'ksk' | 'zsk';
  readonly algorithm?: SigningAlgorithm;
  /** Signatures are valid for a day on either side of this instant. Default: the parent's, or now. */
  readonly at?: number;
}

export class TestZone {
  readonly name: Name;
  readonly at: number;
  readonly ksk: SigningKey;
  readonly zsk: SigningKey;
  /** From the root to this zone. */
  chain: translogV1.Link[] = [];

  private constructor(
    name: string,
    { flag, algorithm = Algorithm.ECDSAP256SHA256, at = Date.now() }: ZoneOptions,
  ) {
    this.name = Name.parse(name);
    this.at = at;
    this.ksk = SigningKey.generate(algorithm, KeyFlag.ZONE | KeyFlag.SEP | (flag === 'ksk' ? FLAG : 0));
    this.zsk = SigningKey.generate(algorithm, KeyFlag.ZONE | (flag === 'zsk' ? FLAG : 0));
  }

  static async root(options: ZoneOptions = {}): Promise<TestZone> {
    const root = new TestZone('.', options);
    root.chain = [{ keys: await root.keySet() }];
    return root;
  }

  /** Each call makes new keys, so a second one for the same name is a rollover. */
  async delegate(name: string, options: ZoneOptions = {}): Promise<TestZone> {
    const child = new TestZone(name, { at: this.at, ...options });
    const ds = await this.sign(`${name} DS ${child.ds}`, { at: child.at });
    child.chain = [...this.chain, { ds, keys: await child.keySet() }];
    return child;
  }

  /** The RDATA of its DS record, as text. */
  get ds(): string {
    return formatRdata(RRType.DS, DS.encode(signerFor(this.name, this.ksk.dnskey)));
  }

  /** Signs `OWNER TYPE RDATA`, where ` | ` parts the RDATA of several records. */
  sign(text: string, { at = this.at, key = this.zsk } = {}): Promise<dnsV1.RRset> {
    return this.signRRset(unsigned(text), key, at);
  }

  evidence(rrsets: dnsV1.RRset[] = [], observedAt = this.at): translogV1.Evidence {
    return { observedAt, chain: this.chain, rrsets };
  }

  /** Trusts this zone's key-signing key, and nothing else. */
  get policy(): EvidencePolicy {
    const anchors = [signerFor(this.name, this.ksk.dnskey)];
    return {
      anchorsAt: async (zone) => (zone.equals(this.name) ? anchors : []),
      algorithms: supportedAlgorithms({ sha1: false }),
      flag: FLAG,
      isListed: () => false,
      oneLabel: false,
    };
  }

  private keySet(): Promise<dnsV1.RRset> {
    const rdatas = [this.ksk.dnskey.rdata, this.zsk.dnskey.rdata];
    const keys = { name: this.name.toBytes(), type: RRType.DNSKEY, rdatas, signatures: [], expiresAt: 0 };
    return this.signRRset(keys, this.ksk, this.at);
  }

  private async signRRset(rrset: dnsV1.RRset, key: SigningKey, at: number): Promise<dnsV1.RRset> {
    const terms = { signer: this.name, inception: (at - DAY_MS) / 1000, expiration: (at + DAY_MS) / 1000 };
    const signature = await key.sign({ ...rrset, name: Name.fromWire(rrset.name), ttl: 3600 }, terms);
    return { ...rrset, signatures: [signature] };
  }
}

export function unsigned(text: string): dnsV1.RRset {
  const [owner = '', mnemonic = '', ...rest] = text.split(' ');
  const type = parseType(mnemonic);
  const rdatas = rest
    .join(' ')
    .split(' | ')
    .map((rdata) => parseRdata(type, rdata));
  return rrsetToContract({ name: Name.parse(owner), type, rdatas, signatures: [], expiresAt: 0 });
}

export function entryOf(
  kind: translogV1.EntryKind,
  zone: Name,
  evidence: translogV1.Evidence,
  rest: Partial<translogV1.Entry> = {},
): translogV1.Entry {
  const basis = kind === EntryKind.VIOLATION ? Basis.FLAG : Basis.UNSPECIFIED;
  return { kind, zone: zone.toBytes(), evidence, basis, oneLabel: false, ...rest };
}

export interface Hierarchy {
  readonly root: TestZone;
  /** `example.`, which has the flag. */
  readonly tld: TestZone;
  readonly policy: EvidencePolicy;
  /** The text of a file for `iterator.trustAnchors`. */
  readonly trustAnchor: string;
  /** A valid entry, distinct for each number: `example.` signs an address for `www.childN.example.`, or for `owner`. */
  violation(n: number, owner?: string): Promise<translogV1.Entry>;
}

export async function makeHierarchy(options: Omit<ZoneOptions, 'flag'> = {}): Promise<Hierarchy> {
  const root = await TestZone.root(options);
  const tld = await root.delegate('example.', { ...options, flag: 'ksk' });
  return {
    root,
    tld,
    policy: root.policy,
    trustAnchor: `. IN DS ${root.ds}\n`,
    async violation(n, owner = `www.child${n}.example.`) {
      const address = `2001:db8::${(n >>> 16).toString(16)}:${(n & 0xffff).toString(16)}`;
      return entryOf(
        EntryKind.VIOLATION,
        tld.name,
        tld.evidence([await tld.sign(`${owner} AAAA ${address}`)]),
      );
    },
  };
}
