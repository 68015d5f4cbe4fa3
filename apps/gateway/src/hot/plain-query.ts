/** Recognises an ordinary recursive query in one pass. It judges nothing: the rest take the slow path. */

import type { Config } from '@zonecut/config';
import {
  EdnsFlag,
  Flag,
  HEADER_OCTETS,
  MAX_LABEL_OCTETS,
  MAX_NAME_OCTETS,
  OptionCode,
  RRClass,
  RRType,
  attempt,
} from '@zonecut/wire';
import { type SubnetOption, readSubnetOption } from '../message/client-subnet.ts';
import { isCookieLength } from './cookies.ts';
import { LookupKey } from './lookup-key.ts';
import { i32At, u16At, u8At } from './octets.ts';

export const FLAGS_AT = 2;
export const QDCOUNT_AT = 4;
export const ANCOUNT_AT = 6;
export const ARCOUNT_AT = 10;

/** An OPT record without options (RFC 6891 §6.1.2), and an option without data. */
export const OPT_OCTETS = 11;
export const OPTION_HEADER_OCTETS = 4;

const OPCODE_BITS = 0x7800;
const UPPER_A = 0x41;
const UPPER_Z = 0x5a;
const TO_LOWER = 0x20;

/** One instance is filled again for each query. */
export class PlainQuery {
  readonly key = new LookupKey();
  flags = 0;
  questionEnd = 0;
  hasEdns = false;
  udpSize = 0;
  ednsFlags = 0;
  dnssecOk = false;
  wantsKeepalive = false;
  isPadded = false;
  /** Any option of proxy control. Its reply is not one that is held. */
  hasProxyOptions = false;
  cookieAt = 0;
  /** 0 if there is no cookie. */
  cookieLength = 0;
  /** Read only with `iterator.clientSubnet`. It is all that a scan ever allocates. */
  subnetOption: SubnetOption | undefined;

  constructor(private readonly config: Config) {}

  /** If this returns false, the fields mean nothing. */
  scan(bytes: Uint8Array, length: number): boolean {
    this.flags = u16At(bytes, FLAGS_AT);
    if ((this.flags & (Flag.QR | OPCODE_BITS | Flag.RD)) !== Flag.RD) return false;
    const arcount = u16At(bytes, ARCOUNT_AT);
    if (u16At(bytes, QDCOUNT_AT) !== 1 || i32At(bytes, ANCOUNT_AT) !== 0 || arcount > 1) return false;

    const nameLength = this.scanName(bytes, length);
    const typeAt = HEADER_OCTETS + nameLength;
    this.questionEnd = typeAt + 4;
    if (nameLength === 0 || this.questionEnd > length || u16At(bytes, typeAt + 2) !== RRClass.IN)
      return false;

    this.hasEdns = arcount === 1;
    this.udpSize = this.ednsFlags = this.cookieLength = 0;
    this.subnetOption = undefined;
    this.dnssecOk = this.wantsKeepalive = this.isPadded = this.hasProxyOptions = false;
    if (this.hasEdns ? !this.scanOpt(bytes, length) : this.questionEnd !== length) return false;
    this.key.finish(nameLength, u16At(bytes, typeAt), (this.flags & Flag.CD) !== 0, this.dnssecOk);
    return true;
  }

  /** Copies the name into the key in lower case, and returns its length, or 0. */
  private scanName(bytes: Uint8Array, length: number): number {
    const { octets } = this.key;
    const limit = Math.min(length - HEADER_OCTETS, MAX_NAME_OCTETS);
    let nextLabel = 0;
    for (let index = 0; index < limit; index++) {
      const octet = u8At(bytes, HEADER_OCTETS + index);
      octets[index] = octet >= UPPER_A && octet <= UPPER_Z ? octet | TO_LOWER : octet;
      if (index < nextLabel) continue;
      if (octet === 0) return index + 1;
      if (octet > MAX_LABEL_OCTETS) return 0;
      nextLabel += 1 + octet;
    }
    return 0;
  }

  private scanOpt(bytes: Uint8Array, length: number): boolean {
    const opt = this.questionEnd;
    if (opt + OPT_OCTETS > length) return false;
    const isOpt = u8At(bytes, opt) === 0 && u16At(bytes, opt + 1) === RRType.OPT;
    const version = u8At(bytes, opt + 6);
    const rdlength = u16At(bytes, opt + 9);
    if (!isOpt || version !== 0 || opt + OPT_OCTETS + rdlength !== length) return false;
    this.udpSize = u16At(bytes, opt + 3);
    this.ednsFlags = u16At(bytes, opt + 7);
    this.dnssecOk = (this.ednsFlags & EdnsFlag.DO) !== 0;

    const { proxyControl, proxyScope, trustAnchor } = this.config.codePoints;
    let offset = opt + OPT_OCTETS;
    while (offset + OPTION_HEADER_OCTETS <= length) {
      const code = u16At(bytes, offset);
      const size = u16At(bytes, offset + 2);
      offset += OPTION_HEADER_OCTETS;
      if (code === OptionCode.TCP_KEEPALIVE) this.wantsKeepalive = true;
      if (code === OptionCode.PADDING) this.isPadded = true;
      if (code === proxyControl || code === proxyScope || code === trustAnchor) this.hasProxyOptions = true;
      if (code === OptionCode.COOKIE && this.cookieLength === 0) {
        if (!isCookieLength(size)) return false;
        this.cookieAt = offset;
        this.cookieLength = size;
      }
      if (code === OptionCode.CLIENT_SUBNET && !this.scanSubnet(bytes, offset, size)) return false;
      offset += size;
    }
    return offset === length;
  }

  private scanSubnet(bytes: Uint8Array, offset: number, size: number): boolean {
    if (!this.config.iterator.clientSubnet) return true;
    if (this.subnetOption) return false;
    this.subnetOption = attempt(() => readSubnetOption(bytes.subarray(offset, offset + size)));
    return this.subnetOption !== undefined;
  }
}
