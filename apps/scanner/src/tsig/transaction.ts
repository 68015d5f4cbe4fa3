/** The client's side of TSIG (RFC 8945): one signed request, and the one or many messages that answer it. */

import {
  HEADER_OCTETS,
  Name,
  RRClass,
  RRType,
  TSIG,
  WireReader,
  WireWriter,
  decodeMessage,
  encodeMessage,
  rcodeName,
  type Message,
  type RdataOf,
} from '@zonecut/wire';
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { TsigKey } from './key.ts';

type Hmac = ReturnType<typeof createHmac>;
type Tsig = RdataOf<typeof TSIG>;

/** RFC 8945 §10. */
const FUDGE_SECONDS = 300;

/** RFC 8945 §5.3.1. */
const MAX_UNSIGNED_IN_A_ROW = 99;

/** RFC 8945 §5.2.2.1. */
const MIN_MAC_OCTETS = 10;

const TIME_OCTETS = 6;
const ARCOUNT_OFFSET = 10;

const TsigCode = { BADSIG: 16, BADKEY: 17, BADTIME: 18, BADTRUNC: 22 } as const;

/** The reply cannot be believed, or says that the request was not. */
export class TsigError extends Error {
  override readonly name = 'TsigError';
}

export class SignedTransaction {
  /** What to send. */
  readonly request: Uint8Array;
  /** Has been fed the prior MAC, and the unsigned messages since. */
  private digest: Hmac;
  private lastSignedAt: number | undefined;
  private unsigned = 0;

  constructor(
    private readonly key: TsigKey,
    message: Message,
  ) {
    const tsig = {
      algorithm: Name.parse(key.algorithm),
      timeSigned: now(),
      fudge: FUDGE_SECONDS,
      mac: Buffer.alloc(0),
      originalId: message.id,
      error: 0,
      otherData: Buffer.alloc(0),
    };
    const mac = hmacOf(key).update(encodeMessage(message)).update(variables(key, tsig)).digest();
    const record = { name: key.name, type: RRType.TSIG, class: RRClass.ANY, ttl: 0 };
    const additional = [...message.additional, { ...record, rdata: TSIG.encode({ ...tsig, mac }) }];
    this.request = encodeMessage({ ...message, additional });
    this.digest = this.digestAfter(mac);
  }

  /** Takes the next message of the reply. Throws a `TsigError` or a `WireError`, and is then of no more use. */
  verify(wire: Uint8Array): Message {
    const message = decodeMessage(wire);
    const tsig = this.tsigOf(message);
    if (tsig) this.checkSigned(wire, tsig);
    else if (this.lastSignedAt === undefined)
      throw new TsigError(`the reply (${rcodeName(message.rcode)}) is not signed`);
    else if (++this.unsigned > MAX_UNSIGNED_IN_A_ROW)
      throw new TsigError(`more than ${MAX_UNSIGNED_IN_A_ROW} messages in a row are not signed`);
    else this.digest.update(wire);
    return message;
  }

  /** Until this has returned, the messages since the last signed one are not to be believed. */
  finish(): void {
    if (this.unsigned > 0) throw new TsigError('the last message is not signed');
  }

  /** RFC 8945 §5.2, §5.2.1. */
  private tsigOf({ answer, authority, additional }: Message): Tsig | undefined {
    const record = [...answer, ...authority, ...additional].find(({ type }) => type === RRType.TSIG);
    if (!record) return undefined;
    if (record !== additional.at(-1) || record.class !== RRClass.ANY || record.ttl !== 0)
      throw new TsigError('the TSIG record is malformed, or not the last');
    const tsig = TSIG.decode(record.rdata);
    if (!record.name.equals(this.key.name) || !tsig.algorithm.equals(Name.parse(this.key.algorithm)))
      throw new TsigError('the reply is signed with another key');
    return tsig;
  }

  /** RFC 8945 §5.2.2 to §5.2.4, §5.4. */
  private checkSigned(wire: Uint8Array, tsig: Tsig): void {
    const { key, lastSignedAt } = this;
    if (tsig.error !== 0 && tsig.mac.length === 0) throw new TsigError(complaint(key, tsig));
    const expected = this.digest
      .update(beforeSigning(wire, tsig.originalId))
      .update(lastSignedAt === undefined ? variables(key, tsig) : timers(tsig))
      .digest();
    if (!matches(tsig.mac, expected)) throw new TsigError('the signature of the reply is false');
    if (tsig.error !== 0) throw new TsigError(complaint(key, tsig));
    if (Math.abs(tsig.timeSigned - now()) > tsig.fudge)
      throw new TsigError(`the reply was signed ${skew(tsig.timeSigned)} our clock`);
    if (tsig.timeSigned < (lastSignedAt ?? 0))
      throw new TsigError('a message is older than the one before it');
    this.lastSignedAt = tsig.timeSigned;
    this.unsigned = 0;
    this.digest = this.digestAfter(tsig.mac);
  }

  /** RFC 8945 §4.3.1. */
  private digestAfter(mac: Uint8Array): Hmac {
    return hmacOf(this.key).update(new WireWriter().u16(mac.length).bytes(mac).finish());
  }
}

function hmacOf({ algorithm, secret }: TsigKey): Hmac {
  return createHmac(algorithm.replace('hmac-', ''), secret);
}

/** A MAC may be cut to half its length (RFC 8945 §5.2.2.1). */
function matches(mac: Uint8Array, whole: Uint8Array): boolean {
  if (mac.length > whole.length || mac.length < Math.max(MIN_MAC_OCTETS, whole.length / 2)) return false;
  return timingSafeEqual(mac, whole.subarray(0, mac.length));
}

/** RFC 8945 §4.3.2. Encoding the message again would not do, since its names may be compressed otherwise. */
function beforeSigning(wire: Uint8Array, originalId: number): Buffer {
  const reader = WireReader.ofMessage(wire);
  reader.u32();
  const questions = reader.u16();
  const records = reader.u16() + reader.u16() + reader.u16();
  for (let index = 0; index < questions + records - 1; index++) {
    reader.name();
    reader.u32();
    if (index < questions) continue;
    reader.u32();
    reader.bytes(reader.u16());
  }
  const header = Buffer.from(wire.subarray(0, HEADER_OCTETS));
  header.writeUInt16BE(originalId);
  header.writeUInt16BE(header.readUInt16BE(ARCOUNT_OFFSET) - 1, ARCOUNT_OFFSET);
  return Buffer.concat([header, reader.span(HEADER_OCTETS, reader.offset)]);
}

/** RFC 8945 §4.3.3. */
function variables(key: TsigKey, tsig: Tsig): Uint8Array {
  const writer = new WireWriter().name(key.name).u16(RRClass.ANY).u32(0).name(tsig.algorithm.canonical());
  return writer.bytes(timers(tsig)).u16(tsig.error).u16(tsig.otherData.length).bytes(tsig.otherData).finish();
}

/** RFC 8945 §4.3.3.1. */
function timers({ timeSigned, fudge }: Tsig): Uint8Array {
  const time = Buffer.alloc(TIME_OCTETS);
  time.writeUIntBE(timeSigned, 0, TIME_OCTETS);
  return new WireWriter().bytes(time).u16(fudge).finish();
}

/** RFC 8945 §5.4.1 to §5.4.4. */
function complaint(key: TsigKey, { error, otherData }: Tsig): string {
  const name = key.name.toString();
  switch (error) {
    case TsigCode.BADSIG:
      return `BADSIG: the server has another secret for the key ${name}`;
    case TsigCode.BADKEY:
      return `BADKEY: the server has no ${key.algorithm} key ${name}, or does not allow it this`;
    case TsigCode.BADTIME:
      if (otherData.length !== TIME_OCTETS) return "BADTIME: the server's clock and ours differ";
      return `BADTIME: the server's clock is ${skew(Buffer.from(otherData).readUIntBE(0, TIME_OCTETS))} ours`;
    case TsigCode.BADTRUNC:
      return 'BADTRUNC: the server finds the signature too short';
    default:
      return `the server reports TSIG error ${error}`;
  }
}

function skew(theirs: number): string {
  const seconds = theirs - now();
  return `${Math.abs(seconds)} s ${seconds > 0 ? 'ahead of' : 'behind'}`;
}

function now(): number {
  return Math.floor(Date.now() / 1000);
}
