/** Clients for what `dig` cannot say. */

import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { connect } from 'node:net';
import {
  type Endpoint,
  FrameReader,
  type ListenUrl,
  exchangeTcp,
  exchangeUdp,
  frame,
} from '@zonecut/transport';
import {
  type Edns,
  Flag,
  type Message,
  Name,
  RRClass,
  RRType,
  createMessage,
  decodeMessage,
  encodeMessage,
  extendedErrors,
  rcodeName,
} from '@zonecut/wire';
import { onTestFinished } from 'vitest';

export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

export const edns = (fields: Partial<Edns> = {}): Edns => ({
  udpSize: 1232,
  version: 0,
  flags: 0,
  options: [],
  ...fields,
});

export function query(
  name: string,
  { type = RRType.A, ...fields }: Partial<Message> & { type?: number } = {},
) {
  const questions = [{ name: Name.parse(name), type, class: RRClass.IN }];
  return encodeMessage(createMessage({ id: 7, flags: Flag.RD, questions, edns: edns(), ...fields }));
}

function read(bytes: Uint8Array) {
  const message = decodeMessage(bytes);
  return {
    ...message,
    octets: bytes.length,
    status: rcodeName(message.rcode),
    truncated: (message.flags & Flag.TC) !== 0,
    ttls: [...message.answer, ...message.authority].map(({ ttl }) => ttl),
    errors: extendedErrors(message.edns),
  };
}

/** Takes a name, or a whole query. */
export async function ask(server: ListenUrl, what: string | Uint8Array) {
  const exchange = server.protocol === 'udp' ? exchangeUdp : exchangeTcp;
  return read(await exchange(server, typeof what === 'string' ? query(what) : what, { timeoutMs: 50_000 }));
}

export async function udpClient(server: Endpoint, from = '127.0.0.1') {
  const socket = createSocket('udp4');
  await once(socket.bind(0, from), 'listening');
  onTestFinished(() => void socket.close());
  const datagrams = on(socket, 'message');
  return {
    send: (...queries: Uint8Array[]) =>
      queries.forEach((bytes) => socket.send(bytes, server.port, server.address)),
    next: async () => read((await datagrams.next()).value[0]),
  };
}

export async function tcpClient(server: Endpoint, from = '127.0.0.1') {
  const socket = connect({ host: server.address, port: server.port, localAddress: from, noDelay: true });
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.on('error', () => undefined).on('close', resolve));
  const frames = new FrameReader();
  socket.on('data', (chunk) => {
    frames.push(chunk);
    for (let message = frames.next(); message; message = frames.next()) socket.emit('reply', message);
  });
  const replies = on(socket, 'reply');
  await once(socket, 'connect');
  const send = (...queries: Uint8Array[]) => socket.write(Buffer.concat(queries.map(frame)));
  const next = async () => read((await replies.next()).value[0]);
  return {
    socket,
    closed,
    send,
    next,
    ask(name: string) {
      send(query(name));
      return next();
    },
  };
}
