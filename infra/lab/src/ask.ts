/** A small DNS client, for tests that need more queries or more control than `dig` gives. */

import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect, isIPv6 } from 'node:net';
import {
  EdnsFlag,
  Flag,
  Name,
  RRClass,
  RRType,
  SAFE_UDP_SIZE,
  createMessage,
  decodeMessage,
  encodeMessage,
  type Message,
} from '@zonecut/wire';
import { frame, onFrames } from './framing.ts';
import type { Endpoint } from './network.ts';

/** Longer than any resolver works on one query. Nothing is sent twice, so a lost query fails its test. */
const DEFAULT_TIMEOUT_MS = 30_000;

export type Transport = 'udp' | 'tcp';

export interface ExchangeOptions {
  readonly transport?: Transport;
  readonly timeoutMs?: number;
}

export interface AskOptions extends ExchangeOptions {
  /** `Flag` bits. Default: RD and AD, as `dig` sends. */
  readonly flags?: number;
  /** Sets DO. */
  readonly dnssec?: boolean;
}

/** Unless a transport is named, asks over UDP, and again over TCP if the reply is truncated. */
export async function ask(
  server: Endpoint,
  name: Name | string,
  type: keyof typeof RRType | number = 'A',
  options: AskOptions = {},
): Promise<Message> {
  const question = {
    name: typeof name === 'string' ? Name.parse(name) : name,
    type: typeof type === 'string' ? RRType[type] : type,
    class: RRClass.IN,
  };
  const query = createMessage({
    id: randomInt(0x10000),
    flags: options.flags ?? Flag.RD | Flag.AD,
    questions: [question],
    edns: { udpSize: SAFE_UDP_SIZE, version: 0, flags: options.dnssec ? EdnsFlag.DO : 0, options: [] },
  });
  const reply = await exchange(server, query, options);
  const retry = reply.flags & Flag.TC && options.transport === undefined;
  return retry ? exchange(server, query, { ...options, transport: 'tcp' }) : reply;
}

/** Sends one message as it is, on a socket of its own, and decodes the first that comes back. */
export async function exchange(
  server: Endpoint,
  query: Message | Uint8Array,
  { transport = 'udp', timeoutMs = DEFAULT_TIMEOUT_MS }: ExchangeOptions = {},
): Promise<Message> {
  const send = transport === 'udp' ? sendUdp : sendTcp;
  let close: (() => void) | undefined;
  let timer: NodeJS.Timeout | undefined;
  const reply = new Promise<Uint8Array>((resolve, reject) => {
    close = send(server, toBytes(query), resolve, reject);
    timer = setTimeout(() => reject(new Error(`no reply from ${server.address}`)), timeoutMs);
  });
  try {
    return decodeMessage(await reply);
  } finally {
    clearTimeout(timer);
    close?.();
  }
}

export function toBytes(message: Message | Uint8Array): Uint8Array {
  return message instanceof Uint8Array ? message : encodeMessage(message);
}

/** Returns the function that closes its socket. */
type Send = (
  server: Endpoint,
  query: Uint8Array,
  onReply: (reply: Uint8Array) => void,
  onError: (error: Error) => void,
) => () => void;

const sendUdp: Send = ({ address, port }, query, onReply, onError) => {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  socket.on('message', onReply).on('error', onError);
  socket.on('connect', () => socket.send(query)).connect(port, address);
  return () => socket.close();
};

const sendTcp: Send = ({ address, port }, query, onReply, onError) => {
  const socket = connect(port, address).on('error', onError);
  socket.on('end', () => onError(new Error(`${address} closed the connection without a reply`)));
  onFrames(socket, onReply);
  socket.write(frame(query));
  return () => socket.destroy();
};
