/** A query and its reply as two data frames of dnstap (dnstap.proto, at dnstap.info). */

import { hostname } from 'node:os';
import type { Peer, Protocol } from '@zonecut/transport';
import protobuf from 'protobufjs/minimal.js';
import type { Exchange } from './exchange.ts';
import { dataFrame } from './frame-streams.ts';

const varint = (field: number): number => field << 3;
const octets = (field: number): number => (field << 3) | 2;
const fixed32 = (field: number): number => (field << 3) | 5;

const Dnstap = { IDENTITY: octets(1), VERSION: octets(2), MESSAGE: octets(14), TYPE: varint(15) };
const Message = { TYPE: varint(1), FAMILY: varint(2), PROTOCOL: varint(3), QUERY_ADDRESS: octets(4) };
const QUERY = { type: 5, seconds: varint(8), nanoseconds: fixed32(9), message: octets(10) };
const RESPONSE = { type: 6, seconds: varint(12), nanoseconds: fixed32(13), message: octets(14) };

const TYPE_MESSAGE = 1;
const Family = { INET: 1, INET6: 2 };
const PROTOCOLS: Record<Protocol, number> = { udp: 1, tcp: 2, tls: 3, https: 4, quic: 7 };

const IDENTITY = Buffer.from(hostname());
const VERSION = Buffer.from('Zonecut');

export function formatDnstap({ peer, query, reply, receivedAt, elapsedMs }: Exchange): Uint8Array {
  const asked = frame(QUERY, peer, query, (writer) => putTime(writer, QUERY, receivedAt));
  if (!reply) return asked;
  const answered = frame(RESPONSE, peer, reply, (writer) => {
    putTime(writer, QUERY, receivedAt);
    putTime(writer, RESPONSE, receivedAt + elapsedMs);
  });
  return Buffer.concat([asked, answered]);
}

function frame(
  side: typeof QUERY,
  { address, protocol }: Peer,
  message: Uint8Array,
  putTimes: (writer: protobuf.Writer) => void,
): Uint8Array {
  const writer = protobuf.Writer.create();
  writer.uint32(Dnstap.IDENTITY).bytes(IDENTITY).uint32(Dnstap.VERSION).bytes(VERSION);
  writer.uint32(Dnstap.MESSAGE).fork();
  writer.uint32(Message.TYPE).uint32(side.type);
  writer.uint32(Message.FAMILY).uint32(address.length === 4 ? Family.INET : Family.INET6);
  writer.uint32(Message.PROTOCOL).uint32(PROTOCOLS[protocol]);
  writer.uint32(Message.QUERY_ADDRESS).bytes(address);
  putTimes(writer);
  writer.uint32(side.message).bytes(message).ldelim();
  return dataFrame(writer.uint32(Dnstap.TYPE).uint32(TYPE_MESSAGE).finish());
}

function putTime(writer: protobuf.Writer, side: typeof QUERY, ms: number): void {
  writer.uint32(side.seconds).uint64(Math.floor(ms / 1000));
  writer.uint32(side.nanoseconds).fixed32(Math.floor((ms % 1000) * 1e6));
}
