/** A name server that does what a test tells it, alone or in front of a real one. */

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { Flag, createMessage, decodeMessage, type Message, type Question } from '@zonecut/wire';
import { exchange, toBytes, type Transport } from './ask.ts';
import { frame, onFrames } from './framing.ts';
import { DNS_PORT, claimHost, type Endpoint, type Host } from './network.ts';

export interface ReceivedQuery {
  readonly query: Message;
  readonly question: Question;
  readonly transport: Transport;
  readonly from: Endpoint;
  /** The address that was asked. */
  readonly to: string;
}

export interface Turn extends ReceivedQuery {
  /** Asks the real server behind this one, on the same transport. By default, what was asked. */
  readonly forward: (query?: Message) => Promise<Message>;
  /** Makes an empty, authoritative reply to the query, and then sets these fields. */
  readonly reply: (fields?: Partial<Message>) => Message;
}

type Packet = Message | Uint8Array;

/** Returns what to send, which is sent whatever its size: one packet, several, or none. */
export type Script = (turn: Turn) => Packet | Packet[] | undefined | Promise<Packet | Packet[] | undefined>;

export interface ScriptedServer extends Host, Endpoint {
  /** Every query so far, oldest first. */
  readonly queries: ReceivedQuery[];
  stop(): Promise<void>;
}

export interface ScriptedOptions {
  /** With `false`, TCP connections are refused. */
  readonly tcp?: boolean;
  /** Where `forward` sends queries. */
  readonly behind?: Endpoint;
  /** Default: new addresses. */
  readonly host?: Host;
}

type Receive = (
  bytes: Uint8Array,
  path: Pick<ReceivedQuery, 'transport' | 'from' | 'to'>,
  send: (bytes: Uint8Array) => void,
) => void;
type Close = () => Promise<unknown>;

/** A script that throws, or a query that is malformed, fails the test run as an unhandled rejection. */
export async function startScripted(script: Script, options: ScriptedOptions = {}): Promise<ScriptedServer> {
  const { ipv4, ipv6 } = options.host ?? (await claimHost());
  const queries: ReceivedQuery[] = [];
  let stopped = false;

  async function answer(...[bytes, path, send]: Parameters<Receive>): Promise<void> {
    const query = decodeMessage(bytes);
    const [question] = query.questions;
    if (!question) throw new Error(`${path.to} got a query with no question`);
    const received = { query, question, ...path };
    queries.push(received);
    try {
      const packets = await script(turnFor(received, options.behind));
      if (!stopped) for (const packet of [packets ?? []].flat()) send(toBytes(packet));
    } catch (error) {
      // The server behind this one is stopped along with it, so a late `forward` fails.
      if (!stopped) throw error;
    }
  }

  const receive: Receive = (...args) => void answer(...args);
  const listeners = await Promise.all([
    listenUdp('udp4', ipv4, receive),
    listenUdp('udp6', ipv6, receive),
    ...(options.tcp === false ? [] : [listenTcp(ipv4, receive), listenTcp(ipv6, receive)]),
  ]);
  return {
    ipv4,
    ipv6,
    address: ipv4,
    port: DNS_PORT,
    queries,
    async stop() {
      stopped = true;
      await Promise.all(listeners.splice(0).map((close) => close()));
    },
  };
}

function turnFor(received: ReceivedQuery, behind: Endpoint | undefined): Turn {
  const { query, transport } = received;
  return {
    ...received,
    forward(message = query) {
      if (!behind) throw new Error(`there is no server behind ${received.to} to forward to`);
      return exchange(behind, message, { transport });
    },
    reply: (fields) =>
      createMessage({
        id: query.id,
        flags: Flag.QR | Flag.AA | (query.flags & Flag.RD),
        questions: query.questions,
        edns: query.edns && { ...query.edns, options: [] },
        ...fields,
      }),
  };
}

async function listenUdp(type: 'udp4' | 'udp6', to: string, receive: Receive): Promise<Close> {
  const socket = createSocket(type, (bytes, { address, port }) => {
    const path = { transport: 'udp', from: { address, port }, to } as const;
    receive(bytes, path, (reply) => socket.send(reply, port, address));
  });
  await once(socket.bind(DNS_PORT, to), 'listening');
  return () => once(socket.close(), 'close');
}

async function listenTcp(to: string, receive: Receive): Promise<Close> {
  const connections = new Set<Socket>();
  const server = createServer((socket) => {
    connections.add(socket);
    // A resolver may hang up at any time.
    socket.on('error', () => undefined).on('close', () => connections.delete(socket));
    const from = { address: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
    onFrames(socket, (bytes) =>
      receive(bytes, { transport: 'tcp', from, to }, (reply) => socket.write(frame(reply))),
    );
  });
  await once(server.listen(DNS_PORT, to), 'listening');
  return () => {
    for (const socket of connections) socket.destroy();
    return once(server.close(), 'close');
  };
}
