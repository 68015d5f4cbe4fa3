/** One client's connection: a query on each stream, answered as soon as it is ready (RFC 9250 §4.2, §5.6). */

import { MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import type { Connection as TableEntry } from '../server/connection-table.ts';
import { type ErrorReporter, NO_REPLY, type Peer } from '../server/listener.ts';
import type { StreamOptions } from '../server/stream-session.ts';
import type { Connection, Quiche } from './binding.ts';
import { Link, type LinkUser } from './link.ts';
import { DoqCode, DoqError, protocolError } from './rules.ts';
import { Streams } from './streams.ts';

/** Open at once. A client with more to ask waits until QUIC grants it further streams. */
export const MAX_STREAMS = 100;

/** Cancelling frees a stream but not the work behind it, so that work has a limit of its own (§4.3.1). */
const MAX_PENDING = 4 * MAX_STREAMS;

/**
 * This quiche never frees a stream that is stopped while its reply is waiting to leave. Before a client runs
 * out of streams that way, it is made to take a new connection.
 */
const MAX_STUCK_STREAMS = MAX_STREAMS / 2;

/** Two round trips and a few lost packets on a bad path. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

/** When closing, time for a client to acknowledge its last replies. */
const LINGER_MS = 1000;

/** Framing copies each reply, so one buffer serves every session. */
const replyBuffer = new Uint8Array(MAX_MESSAGE_OCTETS);

export interface SessionOptions extends StreamOptions {
  readonly onError: ErrorReporter;
}

export interface SessionHost {
  transmit(datagram: Buffer, port: number): void;
  established(): void;
  ended(): void;
}

export class ServerSession implements LinkUser, TableEntry {
  readonly link: Link;
  private readonly streams: Streams;
  /** The streams of the latest replies, which may not have arrived yet. */
  private readonly answered = new Set<number>();
  private state: 'handshake' | 'serving' | 'finishing' = 'handshake';
  private pending = 0;
  private stoppedAtLastTick: number[] = [];
  /** Of the last whole query or reply: neither pings nor trickled octets keep a connection open. */
  private activeAt = performance.now();

  constructor(
    quiche: Quiche,
    private readonly connection: Connection,
    private readonly peer: Peer,
    private readonly host: SessionHost,
    private readonly options: SessionOptions,
  ) {
    this.streams = new Streams(quiche, connection);
    this.link = new Link(connection, this, options.idleTimeoutMs);
  }

  get idle(): boolean {
    return this.pending === 0;
  }

  abort(): void {
    this.link.close(new DoqError(DoqCode.EXCESSIVE_LOAD, 'too many connections'));
  }

  /** Takes no more queries, and closes once those in hand are answered. */
  finish(): void {
    this.state = 'finishing';
    this.activeAt = performance.now();
    this.link.wake();
  }

  advance(): void {
    if (this.state === 'handshake' && this.connection.isEstablished()) {
      this.state = 'serving';
      this.host.established();
    }
    if (this.state === 'serving') this.takeQueries();
    this.streams.resumeWrites();
    if (this.state === 'finishing' && this.idle && this.allDelivered())
      throw new DoqError(DoqCode.NO_ERROR, 'closing');
  }

  tick(now: number): void {
    const { idleTimeoutMs } = this.options;
    const { danglingSince } = this.streams;
    if (this.state === 'serving') {
      if (now - (danglingSince ?? now) > idleTimeoutMs) throw protocolError('no FIN on a stream');
      if (this.countStuckStreams() >= MAX_STUCK_STREAMS) this.finish();
    }
    const patience = {
      handshake: HANDSHAKE_TIMEOUT_MS,
      // A query that began just before the time was up may still finish.
      serving: danglingSince === undefined ? idleTimeoutMs : 2 * idleTimeoutMs,
      finishing: LINGER_MS,
    };
    if (this.idle && now - this.activeAt > patience[this.state]) throw new DoqError(DoqCode.NO_ERROR, 'idle');
    // QUIC's own idle timer knows nothing of a resolution that takes longer, or of a FIN that is due.
    if (!this.idle || danglingSince !== undefined) this.connection.sendAckEliciting();
  }

  ended(error: Error | undefined): void {
    this.options.connections.remove(this);
    this.host.ended();
    if (error && !(error instanceof DoqError)) this.options.onError(error);
  }

  transmit(datagram: Buffer, port: number): void {
    this.host.transmit(datagram, port);
  }

  private takeQueries(): void {
    for (const arrival of this.streams.arrivals()) {
      if (arrival.kind === 'reset') this.streams.reset(arrival.id, DoqCode.REQUEST_CANCELLED);
      // quiche answers STOP_SENDING with RESET_STREAM itself.
      else if (this.streams.sendState(arrival.id) === 'open') this.answer(arrival.id, arrival.message);
    }
    if (this.link.wornOut) this.finish();
  }

  private answer(id: number, query: Buffer): void {
    if (this.pending >= MAX_PENDING) throw new DoqError(DoqCode.EXCESSIVE_LOAD, 'too many cancelled queries');
    const outcome = this.options.responder.respond(query, query.length, this.peer, replyBuffer);
    if (outcome === NO_REPLY) throw protocolError('message is not a query');
    if (typeof outcome === 'number') {
      this.reply(id, replyBuffer.subarray(0, outcome));
      return;
    }
    this.pending++;
    this.markActive();
    void outcome.then((reply) => {
      this.pending--;
      this.link.act(() => this.reply(id, reply));
    });
  }

  private reply(id: number, reply: Uint8Array): void {
    this.streams.write(id, reply);
    this.markActive();
    this.answered.add(id);
    for (const oldest of this.answered) {
      if (this.answered.size <= MAX_STREAMS) break;
      this.answered.delete(oldest);
    }
  }

  private countStuckStreams(): number {
    const before = new Set(this.stoppedAtLastTick);
    this.stoppedAtLastTick = this.streams.stopped();
    return this.stoppedAtLastTick.filter((id) => before.has(id)).length;
  }

  private allDelivered(): boolean {
    for (const id of this.answered) {
      if (this.streams.sendState(id) === 'open') return false;
      this.answered.delete(id);
    }
    return true;
  }

  private markActive(): void {
    this.activeAt = performance.now();
    this.options.connections.markActive(this);
  }
}
