/** The clear part of a QUIC packet (RFC 9000 §17). We read it here, so that strangers never reach quiche. */

import { WireReader, WireWriter, attempt } from '@zonecut/wire';

export const QUIC_VERSION = 1;

/** Of the IDs that we choose. Long enough not to be guessed. */
export const CONNECTION_ID_OCTETS = 16;

/** A client pads its first datagram to this size, so that no answer to it amplifies (§14.1). */
const MIN_INITIAL_OCTETS = 1200;
const MIN_INITIAL_ID_OCTETS = 8;
const MAX_ID_OCTETS = 20;

const LONG_FORM = 0x80;
const FIXED_BIT = 0x40;
const TYPE_BITS = 0x30;
const VERSION_NEGOTIATION = 0;

interface Ids {
  readonly destination: Uint8Array;
  readonly source: Uint8Array;
}

export type Initial = Ids & { readonly kind: 'initial'; readonly token: Uint8Array };

export type PacketHeader =
  | Initial
  | (Ids & { readonly kind: 'other-version' })
  | { readonly kind: 'later'; readonly destination: Uint8Array };

/** Undefined for what a server must drop. The fields alias the datagram. */
export function readPacketHeader(datagram: Buffer): PacketHeader | undefined {
  return attempt(() => {
    const reader = WireReader.ofRdata(datagram);
    const first = reader.u8();
    if (!(first & LONG_FORM)) return { kind: 'later', destination: reader.bytes(CONNECTION_ID_OCTETS) };

    const version = reader.u32();
    const ids = { destination: reader.bytes(reader.u8()), source: reader.bytes(reader.u8()) };
    if (version === QUIC_VERSION && first & TYPE_BITS) return { kind: 'later', ...ids };
    if (version === VERSION_NEGOTIATION || datagram.length < MIN_INITIAL_OCTETS) return undefined;
    if (version !== QUIC_VERSION) return { kind: 'other-version', ...ids };
    if (ids.destination.length < MIN_INITIAL_ID_OCTETS) return undefined;
    if (Math.max(ids.destination.length, ids.source.length) > MAX_ID_OCTETS) return undefined;
    return { kind: 'initial', ...ids, token: reader.bytes(readVarint(reader)) };
  });
}

/** §17.2.1 */
export function versionNegotiation({ destination, source }: Ids): Uint8Array {
  const writer = new WireWriter().u8(LONG_FORM | FIXED_BIT).u32(VERSION_NEGOTIATION);
  for (const id of [source, destination]) writer.u8(id.length).bytes(id);
  return writer.u32(QUIC_VERSION).finish();
}

/** §16 */
function readVarint(reader: WireReader): number {
  const first = reader.u8();
  return reader.bytes((1 << (first >> 6)) - 1).reduce((value, octet) => value * 256 + octet, first & 0x3f);
}
