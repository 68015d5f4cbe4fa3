/** One address of one name server, during one scan. Its answers are validated with the keys that it serves itself. */

import { describesKey, verifyKeySet, verifyRRset, ZoneKey } from '@zonecut/dnssec';
import type { SignedRRset, Validation, Verified } from '@zonecut/dnssec';
import { RRType, SOA, type Name } from '@zonecut/wire';
import type { Case } from '../decide/case.ts';
import type { Signing } from '../decide/continuity.ts';
import type { Testimony } from '../decide/hearing.ts';
import { invalid, readAnswer, validate, type Answer } from './answer.ts';
import type { Courier, Line } from './courier.ts';
import { Fault, type Budget } from './limits.ts';

/** Some servers that sign on line make up the list of types in a denial. One without these is not believed. */
const ALWAYS_AT_APEX = [RRType.SOA, RRType.NS, RRType.DNSKEY];

/** Absence is inferred only where it means that nothing is asked for, so that a wrong list can change nothing. */
const INFERRED: readonly number[] = [RRType.CDNSKEY, RRType.CSYNC];

export interface Scan {
  readonly subject: Case;
  readonly budget: Budget;
  readonly courier: Courier;
  /** No more is asked than it takes to confirm the status quo. */
  readonly stopsEarly: boolean;
}

export interface Heard {
  readonly rrset: SignedRRset;
  /** Absent for a denial, and where the parent has no DS set to validate with. */
  readonly verified: Verified | undefined;
}

interface KeySet {
  readonly rrset: SignedRRset;
  readonly keys: readonly ZoneKey[];
}

export class Witness {
  readonly server: string;
  private readonly line: Line;
  private readonly validation: Validation;
  /** What it has said, in order, whether or not that validated. */
  readonly said: SignedRRset[] = [];
  private keySet: Promise<KeySet> | undefined;
  /** From a validated denial. */
  private apexTypes: readonly number[] | undefined;
  private hasReplied = false;

  /** With a `fault`, it is a server that cannot be asked. */
  constructor(
    readonly name: string,
    readonly address: string,
    private readonly scan: Scan,
    private fault?: Fault,
  ) {
    const { trust, policy, now } = scan.subject;
    this.server = address ? `${name} at ${address}` : name;
    // Nothing else would keep a forged datagram from passing for the child's request.
    const tcpOnly = trust.kind === 'unsigned' && policy.bootstrap === 'delay';
    this.line = scan.courier.lineTo(address, scan.budget, { tcpOnly });
    this.validation = { now, algorithms: policy.algorithms, work: scan.budget };
  }

  get problem(): string {
    return this.fault?.message ?? '';
  }

  async testify<T>(question: (witness: Witness) => Promise<T>): Promise<Testimony<T>> {
    const { server } = this;
    const saidBefore = this.said.length;
    try {
      if (this.fault && !this.hasReplied) throw this.fault;
      return { kind: 'answered', server, said: await question(this) };
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      this.fault ??= error;
      return { kind: error.kind, server, problem: error.message, isPartial: this.said.length > saidBefore };
    }
  }

  /** Validates the answer if the delegation is secure. Throws a `Fault`. */
  async ask(name: Name, type: number): Promise<Heard> {
    const { trust, zone } = this.scan.subject;
    const isApex = name.equals(zone);
    const mayInfer = this.scan.stopsEarly && isApex && INFERRED.includes(type);
    if (mayInfer && this.apexTypes?.includes(type) === false) {
      // One proof denies every type that it does not list (RFC 8198 §5.1).
      const none = { name, type, rdatas: [], signatures: [] };
      this.said.push(none);
      return { rrset: none, verified: undefined };
    }

    const answer = await this.fetch(name, type);
    const { rrset } = answer;
    this.said.push(rrset);
    if (trust.kind !== 'secure') return { rrset, verified: undefined };
    const proof = await validate(answer, { ...this.validation, zone, keys: await this.keys() });
    if (proof.kind === 'verified') return { rrset, verified: proof };
    if (isApex && ALWAYS_AT_APEX.every((each) => proof.types.includes(each))) this.apexTypes = proof.types;
    return { rrset, verified: undefined };
  }

  async keys(): Promise<readonly ZoneKey[]> {
    this.keySet ??= this.fetchKeys();
    return (await this.keySet).keys;
  }

  async soa(): Promise<Heard & { readonly serial: number }> {
    const heard = await this.ask(this.scan.subject.zone, RRType.SOA);
    const [rdata] = heard.rrset.rdatas;
    if (!rdata) throw new Fault('invalid', 'it has no SOA record for the zone');
    return { ...heard, serial: SOA.decode(rdata).serial };
  }

  async signing(): Promise<Signing> {
    const soa = await this.soa();
    const { rrset, keys } = await (this.keySet ??= this.fetchKeys());
    const signers = async (signed: SignedRRset): Promise<ZoneKey[]> =>
      (await this.signaturesOver(signed, keys)).map(({ key }) => key);
    return {
      keys,
      keySigners: await signers(rrset),
      dataSigners: await signers(soa.rrset),
      serial: soa.serial,
    };
  }

  /** A valid signature by each of these keys that has made one. */
  async signaturesOver(rrset: SignedRRset, keys: readonly ZoneKey[]): Promise<Verified[]> {
    const valid: Verified[] = [];
    for (const key of keys) {
      const result = await verifyRRset(rrset, this.scan.subject.zone, [key], this.validation);
      if (result.kind === 'verified') valid.push(result);
    }
    return valid;
  }

  /** Whether the parent's current DS set describes the key. */
  isEntryKey(key: ZoneKey): boolean {
    const { trust, zone } = this.scan.subject;
    return trust.kind === 'secure' && trust.signers.some((signer) => describesKey(signer, zone, key));
  }

  private async fetchKeys(): Promise<KeySet> {
    const { trust, zone } = this.scan.subject;
    const { rrset } = await this.fetch(zone, RRType.DNSKEY);
    if (trust.kind === 'secure') {
      const result = await verifyKeySet(rrset, trust.signers, this.validation);
      if (result.kind === 'bogus') throw invalid(rrset, result.text);
    }
    return { rrset, keys: rrset.rdatas.map((rdata) => new ZoneKey(rdata)).filter((key) => key.canSign) };
  }

  private async fetch(name: Name, type: number): Promise<Answer> {
    const reply = await this.scan.courier.ask(this.line, name, type);
    this.hasReplied = true;
    return readAnswer(reply, this.scan.subject.zone, name, type);
  }
}
