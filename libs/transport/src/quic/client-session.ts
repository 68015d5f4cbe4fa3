/** Our connection to a server: a new stream for each query, many at once (RFC 9250 §4.2, §5.5.1). */

import type { Socket } from 'node:dgram';
import { Flag, HEADER_OCTETS, MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import { TransportError, fromSocketError } from '../client/transport-error.ts';
import type { Connection, Host, Quiche } from './binding.ts';
import { explainEnd } from './client-failure.ts';
import { Link, type LinkUser } from './link.ts';
import { DoqCode, DoqError, STREAM_ID_STEP, doqCodeName, hasKeepalive, protocolError } from './rules.ts';
import { type Arrival, Streams } from './streams.ts';

/** About as long as a NAT is sure to remember us. The server's applies if it is shorter. */
export const IDLE_TIMEOUT_MS = 30_000;

/** We close at this share of the idle timeout, so that no query races the server's silent close (§4.4). */
const IDLE_SHARE = 0.75;

/** Pings, about a second apart, that go unacknowledged. A server that has restarted may just ignore us. */
const MAX_SILENT_PINGS = 4;

/** Sent or waiting for a stream: as many as an iterator resolves at once by default. */
const MAX_EXCHANGES = 2000;

export interface QuicConnection {
  /** DER, as the server sent it, its own certificate first. It has proved that it holds that one's key. */
  readonly certificates: readonly Uint8Array[];
  /** Resolves with the reason once no more can be asked, whoever closed. Never rejects. */
  readonly closed: Promise<TransportError>;
  /**
   * The ID is 0 on the wire, and the query's own in the reply. A query that times out is cancelled, and the
   * connection stays open. Rejects with a `TransportError`.
   */
  exchange(query: Uint8Array, options: { readonly timeoutMs: number }): Promise<Uint8Array>;
  /** Exchanges in progress reject as `cancelled`. Safe to repeat. */
  close(): void;
}

interface Exchange {
  readonly query: Buffer;
  stream?: number;
  settle(outcome: Buffer | TransportError): void;
}

export class ClientSession implements LinkUser, QuicConnection {
  certificates: readonly Uint8Array[] = [];
  readonly closed: Promise<TransportError>;
  private readonly link: Link;
  private readonly streams: Streams;
  private readonly waiting = new Set<Exchange>();
  private readonly sent = new Map<number, Exchange>();
  private nextStream = 0;
  private idleTimeoutMs = IDLE_TIMEOUT_MS;
  private heardAt = performance.now();
  private silentPings = 0;
  private failure: TransportError | undefined;
  private onClosed: ((failure: TransportError) => void) | undefined;
  /** Set during the handshake. */
  private onEstablished: (() => void) | undefined;

  constructor(
    quiche: Quiche,
    private readonly connection: Connection,
    private readonly socket: Socket,
    path: { readonly from: Host; readonly to: Host },
  ) {
    this.closed = new Promise((resolve) => (this.onClosed = resolve));
    this.streams = new Streams(quiche, connection);
    this.link = new Link(connection, this, IDLE_TIMEOUT_MS);
    socket.on('error', (error) => this.fail(fromSocketError(error)));
    socket.on('message', (datagram) => {
      this.heardAt = performance.now();
      this.silentPings = 0;
      this.link.receive(datagram, path.from, path.to);
    });
  }

  async handshake(timeoutMs: number): Promise<void> {
    const timer = afterReading(timeoutMs, () => {
      if (this.onEstablished)
        this.fail(new TransportError('timeout', `no handshake in ${Math.round(timeoutMs)} ms`));
    });
    this.link.wake();
    await Promise.race([this.closed, new Promise<void>((resolve) => (this.onEstablished = resolve))]);
    clearTimeout(timer);
    if (this.failure) throw this.failure;
  }

  exchange(query: Uint8Array, { timeoutMs }: { readonly timeoutMs: number }): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw new TransportError('closed', this.failure.message);
      if (this.waiting.size + this.sent.size >= MAX_EXCHANGES)
        throw new TransportError('local', `${MAX_EXCHANGES} queries are waiting already`);
      const copy = Buffer.from(query);
      if (copy.length < HEADER_OCTETS || copy.length > MAX_MESSAGE_OCTETS || hasKeepalive(copy))
        throw new TransportError('local', 'not a query that DNS over QUIC may carry');
      const id = copy.readUInt16BE();

      const timer = afterReading(timeoutMs, () => this.expire(exchange, timeoutMs));
      const exchange: Exchange = {
        query: withId(copy, 0),
        settle: (outcome) => {
          clearTimeout(timer);
          this.waiting.delete(exchange);
          if (exchange.stream !== undefined) this.sent.delete(exchange.stream);
          if (outcome instanceof TransportError) reject(outcome);
          else resolve(withId(outcome, id));
        },
      };
      this.waiting.add(exchange);
      this.link.wake();
    });
  }

  close(): void {
    this.fail(new TransportError('cancelled', 'cancelled'));
  }

  advance(): void {
    if (!this.connection.isEstablished()) return;
    if (this.onEstablished) this.establish(this.onEstablished);
    if (this.streams.stopped().length > 0) throw protocolError('STOP_SENDING from a server');
    for (const arrival of this.streams.arrivals()) this.take(arrival);
    this.streams.resumeWrites();
    if (!this.link.wornOut) this.sendWaiting();
    else if (this.sent.size === 0) throw new DoqError(DoqCode.NO_ERROR, 'connection has reached its age');
  }

  tick(now: number): void {
    if (this.onEstablished) return;
    if (this.sent.size + this.waiting.size > 0) {
      if (this.silentPings++ < MAX_SILENT_PINGS) this.connection.sendAckEliciting();
      else this.fail(new TransportError('timeout', 'connection has fallen silent'));
    } else if (now - this.heardAt > this.idleTimeoutMs * IDLE_SHARE) {
      throw new DoqError(DoqCode.NO_ERROR, 'idle');
    }
  }

  ended(error: Error | undefined): void {
    const failure = (this.failure ??= explainEnd(this.connection, error));
    this.socket.close();
    this.onClosed?.(failure);
    for (const exchange of [...this.sent.values(), ...this.waiting]) exchange.settle(failure);
  }

  transmit(datagram: Buffer): void {
    this.socket.send(datagram);
  }

  private establish(resolve: () => void): void {
    if (Buffer.from(this.connection.applicationProto()).toString() !== 'doq')
      throw protocolError('ALPN is not doq');
    this.certificates = (this.connection.peerCertChain() ?? []).map((der) => Buffer.from(der));
    this.idleTimeoutMs = Math.min(IDLE_TIMEOUT_MS, this.connection.stats().peerMaxIdleTimeout || Infinity);
    this.link.pace(this.idleTimeoutMs);
    this.onEstablished = undefined;
    resolve();
  }

  private sendWaiting(): void {
    for (const exchange of this.waiting) {
      if (this.connection.peerStreamsLeftBidi() === 0 || !this.streams.hasRoomFor(exchange.query)) return;
      exchange.stream = this.nextStream;
      this.nextStream += STREAM_ID_STEP;
      this.waiting.delete(exchange);
      this.sent.set(exchange.stream, exchange);
      this.streams.write(exchange.stream, exchange.query);
    }
  }

  private take(arrival: Arrival): void {
    const exchange = this.sent.get(arrival.id);
    if (arrival.kind === 'reset')
      exchange?.settle(new TransportError('closed', `stream reset with ${doqCodeName(arrival.code)}`));
    else if (arrival.message.readUInt16BE(2) & Flag.QR) exchange?.settle(arrival.message);
    else throw protocolError('message is not a response');
  }

  private expire(exchange: Exchange, timeoutMs: number): void {
    const { stream } = exchange;
    if (stream !== undefined && this.sent.has(stream))
      this.link.act(() => {
        if (this.streams.lacksOnlyFin(stream)) throw protocolError('no FIN after a response');
        this.streams.cancel(stream);
      });
    exchange.settle(new TransportError('timeout', `no reply in ${Math.round(timeoutMs)} ms`));
  }

  private fail(failure: TransportError): void {
    this.failure ??= failure;
    this.link.close(new DoqError(DoqCode.NO_ERROR, 'closing'));
  }
}

function withId(message: Buffer, id: number): Buffer {
  message.writeUInt16BE(id);
  return message;
}

/** Timers run before sockets are read, and the link reads a turn later. What came in time is not late. */
function afterReading(ms: number, action: () => void): NodeJS.Timeout {
  return setTimeout(() => setImmediate(() => setImmediate(action)), ms);
}
