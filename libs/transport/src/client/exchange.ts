/** One query and its reply, on a port of their own. */

import { connect, isIP } from 'node:net';
import { Flag, HEADER_OCTETS } from '@zonecut/wire';
import { createDatagramSocket } from '../datagram.ts';
import type { Endpoint } from '../endpoint.ts';
import { FrameReader, frame } from '../framing.ts';
import { loadLibc } from '../linux/libc.ts';
import { UdpChannels } from '../linux/udp-channels.ts';
import { TransportError, closedEarly, fromSocketError } from './transport-error.ts';

export interface ExchangeOptions {
  /** For the whole exchange, connecting included. Nothing that arrives extends it. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  /** The address to send from. Default: the kernel's choice. */
  readonly localAddress?: string;
  /** Sees each response with the right ID. If it says no, the wait goes on (RFC 5452 §9.1). */
  readonly accept?: (reply: Uint8Array) => boolean;
}

export interface Channel {
  /** Events may follow at once, before this returns. */
  open(receive: (message: Buffer) => void, fail: (error: TransportError) => void): void;
  close(): void;
}

/**
 * The kernel draws a random source port, and drops datagrams from anyone but the server (RFC 5452 §9.2).
 * Rejects with a `TransportError`.
 */
export function exchangeUdp(
  server: Endpoint,
  query: Uint8Array,
  options: ExchangeOptions,
): Promise<Uint8Array> {
  return exchange(server, query, options, udpChannel);
}

let nativeChannels: UdpChannels | undefined;

/** The same as `exchangeUdp` for less CPU time, where this host allows. */
export async function loadNativeExchange(): Promise<typeof exchangeUdp | undefined> {
  const libc = await loadLibc();
  if (!libc) return undefined;
  const channels = (nativeChannels ??= new UdpChannels(libc));
  const create = channels.create.bind(channels);
  return (server, query, options) => exchange(server, query, options, create);
}

/** Rejects with a `TransportError`. */
export function exchangeTcp(
  server: Endpoint,
  query: Uint8Array,
  options: ExchangeOptions,
): Promise<Uint8Array> {
  return exchange(server, query, options, tcpChannel);
}

function exchange(
  server: Endpoint,
  query: Uint8Array,
  { timeoutMs, signal, accept, localAddress }: ExchangeOptions,
  createChannel: (server: Endpoint, query: Uint8Array, localAddress?: string) => Channel,
): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw new TransportError('cancelled', 'cancelled');
    if (isIP(server.address) === 0 || server.port === 0)
      throw new TransportError('unreachable', 'not an IP address and port');

    const channel = createChannel(server, query, localAddress);
    let settled = false;
    const settle = (outcome: Uint8Array | Error): void => {
      if (settled) return;
      settled = true;
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
      channel.close();
      if (outcome instanceof Error) reject(outcome);
      else resolve(outcome);
    };
    const cancel = (): void => settle(new TransportError('cancelled', 'cancelled'));
    const expire = (): void =>
      settle(new TransportError('timeout', `no reply in ${Math.round(timeoutMs)} ms`));
    // Timers run before sockets are read. A reply that came while we were busy is not the server's failure.
    const timer = setTimeout(() => setImmediate(expire), timeoutMs);
    signal?.addEventListener('abort', cancel);

    channel.open((message) => {
      if (settled || !isResponseTo(query, message)) return;
      try {
        if (accept?.(message) ?? true) settle(message);
      } catch (cause) {
        settle(new TransportError('local', `checking the reply failed: ${String(cause)}`, { cause }));
      }
    }, settle);
  });
}

function isResponseTo(query: Uint8Array, message: Buffer): boolean {
  if (message.length < HEADER_OCTETS) return false;
  return message[0] === query[0] && message[1] === query[1] && (message.readUInt16BE(2) & Flag.QR) !== 0;
}

function udpChannel({ address, port }: Endpoint, query: Uint8Array, localAddress?: string): Channel {
  const socket = createDatagramSocket(address);
  return {
    open(receive, fail) {
      const onError = (error: Error | null): void => {
        if (error) fail(fromSocketError(error));
      };
      socket.on('message', receive).on('error', onError);
      socket.once('connect', () => socket.send(query, onError));
      if (localAddress === undefined) socket.connect(port, address);
      else socket.bind(0, localAddress, () => socket.connect(port, address));
    },
    close: () => socket.close(),
  };
}

function tcpChannel({ address, port }: Endpoint, query: Uint8Array, localAddress?: string): Channel {
  const socket = connect({ host: address, port, localAddress, noDelay: true });
  return {
    open(receive, fail) {
      const frames = new FrameReader();
      socket.on('data', (chunk) => {
        frames.push(chunk);
        for (let message = frames.next(); message; message = frames.next()) receive(message);
      });
      socket.on('error', (error) => fail(fromSocketError(error)));
      socket.on('end', () => fail(closedEarly()));
      socket.write(frame(query));
    },
    close: () => socket.destroy(),
  };
}
