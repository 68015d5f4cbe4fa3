/**
 * Reads a query as far as it makes sense. `decodeMessage` takes all or nothing, but even a FORMERR should
 * echo the question and carry an OPT record if the query had one (RFC 6891 §7).
 */

import type { Config } from '@zonecut/config';
import {
  EdnsFlag,
  Flag,
  HEADER_OCTETS,
  type Name,
  OptionCode,
  type Question,
  RRType,
  type Subnet,
  WireError,
  WireReader,
} from '@zonecut/wire';
import { isCookieLength } from '../hot/cookies.ts';
import { type SubnetOption, readSubnetOption } from './client-subnet.ts';

/** A query needs two, its question and OPT. The rest lets us find the OPT of most that we turn down. */
const MAX_ENTRIES = 16;

/** All that decides which records a query is answered with. */
export interface Lookup {
  readonly name: Name;
  readonly type: number;
  readonly checkingDisabled: boolean;
  readonly dnssecOk: boolean;
  /** The data of each PROXY CONTROL option, if there is any. */
  readonly policies?: readonly Uint8Array[];
  /** Only with `iterator.clientSubnet`. No part of a hot answer's key, as those hold for every network. */
  readonly subnet?: Subnet;
}

/** The options of draft-homburg-dnsop-codcp. In a query, only PROXY CONTROL has data that means anything. */
export interface ProxyRequest {
  readonly policies: Uint8Array[];
  wantsScope?: boolean;
  wantsTrustAnchor?: boolean;
}

export interface QueryEdns {
  readonly version: number;
  readonly udpSize: number;
  /** `EdnsFlag` bits. */
  readonly flags: number;
  readonly dnssecOk: boolean;
  cookie?: Uint8Array;
  wantsKeepalive?: boolean;
  isPadded?: boolean;
  proxy?: ProxyRequest;
  /** Read only with `iterator.clientSubnet`. */
  subnetOption?: SubnetOption;
}

/** Shares no memory with the packet. */
export interface Query {
  readonly id: number;
  readonly opcode: number;
  readonly flags: number;
  /** Set if there is exactly one. */
  question?: Question;
  edns?: QueryEdns;
  /** Whether it holds records other than OPT. */
  hasRecords?: boolean;
  /** Why it is malformed, if it is. */
  defect?: string;
}

/** The packet must have a whole header. */
export function readQuery(packet: Uint8Array, config: Config): Query {
  const reader = WireReader.ofMessage(packet);
  const id = reader.u16();
  const word = reader.u16();
  const query: Query = { id, opcode: (word >> 11) & 0xf, flags: word };
  try {
    readSections(reader, query, config);
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    query.defect = error.message;
  }
  return query;
}

export function toLookup({ name, type }: Question, { flags, edns }: Query): Lookup {
  return { name, type, checkingDisabled: (flags & Flag.CD) !== 0, dnssecOk: edns?.dnssecOk ?? false };
}

function readSections(reader: WireReader, query: Query, config: Config): void {
  const questions = reader.u16();
  const beforeAdditional = reader.u16() + reader.u16();
  const records = beforeAdditional + reader.u16();
  if (questions + records > MAX_ENTRIES) throw new WireError('query has too many records');

  for (let index = 0; index < questions; index++) {
    const name = reader.name();
    if (index === 0 && reader.offset !== HEADER_OCTETS + name.wire.length)
      throw new WireError('question points into the header');
    const question = { name, type: reader.u16(), class: reader.u16() };
    if (questions === 1) query.question = question;
  }
  for (let index = 0; index < records; index++) {
    const owner = reader.name();
    const type = reader.u16();
    if (type === RRType.OPT) {
      readOpt(reader, query, config);
      if (!owner.isRoot || index < beforeAdditional) throw new WireError('OPT is out of place');
    } else {
      query.hasRecords = true;
      reader.u16();
      reader.u32();
      reader.bytes(reader.u16());
    }
  }
  reader.expectEnd('query');
  if (questions > 1) throw new WireError('query has more than one question');
}

function readOpt(reader: WireReader, query: Query, { codePoints, iterator }: Config): void {
  if (query.edns) throw new WireError('query has more than one OPT record');
  const udpSize = reader.u16();
  const version = reader.u16() & 0xff;
  const flags = reader.u16();
  const edns: QueryEdns = { udpSize, version, flags, dnssecOk: (flags & EdnsFlag.DO) !== 0 };
  query.edns = edns;

  const proxy = (): ProxyRequest => (edns.proxy ??= { policies: [] });
  const options = reader.window(reader.u16());
  while (version === 0 && options.remaining > 0) {
    const code = options.u16();
    const data = options.bytes(options.u16());
    if (code === OptionCode.TCP_KEEPALIVE) edns.wantsKeepalive = true;
    if (code === OptionCode.PADDING) edns.isPadded = true;
    if (code === codePoints.proxyControl) proxy().policies.push(Uint8Array.from(data));
    if (code === codePoints.proxyScope) proxy().wantsScope = true;
    if (code === codePoints.trustAnchor) proxy().wantsTrustAnchor = true;
    if (code === OptionCode.CLIENT_SUBNET && iterator.clientSubnet) {
      if (edns.subnetOption) throw new WireError('query has more than one client subnet');
      edns.subnetOption = readSubnetOption(data);
    }
    // Only the first cookie counts (RFC 7873 §5.2).
    if (code !== OptionCode.COOKIE || edns.cookie) continue;
    if (!isCookieLength(data.length)) throw new WireError(`a cookie cannot have ${data.length} octets`);
    edns.cookie = Uint8Array.from(data);
  }
}
