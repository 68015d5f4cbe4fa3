/** One client's connection (RFC 7766): queries are taken as they come, and answered as they are ready. */

import type { Duplex } from 'node:stream';
import { MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import { FrameReader, frame } from '../framing.ts';
import type { Connection, ConnectionTable } from './connection-table.ts';
import { NO_REPLY, type Peer, type Responder } from './listener.ts';

/** As many as a busy forwarder keeps open. Further queries wait, unread, until one is answered. */
const MAX_PIPELINED = 512;

/** At shutdown, time for a client to take its last replies and close. */
export const LINGER_MS = 1000;

/** Framing copies each reply, so one buffer serves every session. */
const replyBuffer = new Uint8Array(MAX_MESSAGE_OCTETS);

export interface StreamOptions {
  readonly responder: Responder;
  readonly connections: ConnectionTable;
  /** Runs from the last whole query or reply: neither trickled octets nor slow reading restart it. */
  readonly idleTimeoutMs: number;
}

export class StreamSession implements Connection {
  private readonly frames = new FrameReader();
  /** Kept out of the stream, which would write them as one and so hide a slow reader's progress. */
  private readonly backlog: Uint8Array[] = [];
  private timer: NodeJS.Timeout;
  private pending = 0;
  private takesQueries = true;

  /** The stream must allow half-open connections. */
  constructor(
    private readonly stream: Duplex,
    private readonly peer: Peer,
    private readonly options: StreamOptions,
  ) {
    this.timer = this.abortWhenIdleFor(options.idleTimeoutMs);
    stream.on('data', (chunk: Buffer) => {
      if (this.takesQueries) this.frames.push(chunk);
      this.advance();
    });
    stream.on('drain', () => this.advance());
    stream.on('end', () => this.advance());
    stream.on('error', () => this.abort());
    stream.on('close', () => {
      clearTimeout(this.timer);
      options.connections.remove(this);
      options.connections.backlogs.clear(this);
    });
  }

  get idle(): boolean {
    return this.pending === 0;
  }

  abort(): void {
    this.backlog.length = 0;
    this.stream.destroy();
  }

  /** Takes no more queries, and closes once those in hand are answered. */
  finish(): void {
    this.takesQueries = false;
    clearTimeout(this.timer);
    this.timer = this.abortWhenIdleFor(LINGER_MS);
    this.advance();
  }

  private get congested(): boolean {
    return this.pending >= MAX_PIPELINED || this.backlog.length > 0 || this.stream.writableNeedDrain;
  }

  private advance(): void {
    const { stream } = this;
    if (stream.destroyed) return;
    stream.cork();
    const progress = this.sendBacklog() + this.takeQueries();
    // Reading slowly must not hold up a shutdown.
    if (progress > 0 && this.takesQueries) this.markActive();
    stream.uncork();

    // Input is still read, and dropped, when closing: unread input would reset the connection.
    if (this.takesQueries && this.congested) stream.pause();
    else stream.resume();
    const noMoreQueries = !this.takesQueries || (stream.readableEnded && !this.congested);
    if (noMoreQueries && this.idle && this.backlog.length === 0 && !stream.writableEnded) stream.end();
  }

  private sendBacklog(): number {
    let sent = 0;
    for (; !this.stream.writableNeedDrain; sent++) {
      const reply = this.backlog.shift();
      if (!reply) break;
      this.options.connections.backlogs.shrink(this, reply.length);
      this.stream.write(frame(reply));
    }
    return sent;
  }

  private takeQueries(): number {
    let taken = 0;
    for (; this.takesQueries && !this.congested; taken++) {
      const query = this.frames.next();
      if (!query) break;
      const outcome = this.options.responder.respond(query, query.length, this.peer, replyBuffer);
      if (typeof outcome !== 'number') this.sendLater(outcome);
      // What deserves no reply is no query, and nothing after it on the stream can be trusted.
      else if (outcome === NO_REPLY) this.takesQueries = false;
      else this.stream.write(frame(replyBuffer.subarray(0, outcome)));
    }
    return taken;
  }

  private sendLater(pending: Promise<Uint8Array>): void {
    this.pending++;
    void pending.then((reply) => {
      this.pending--;
      if (this.stream.destroyed) return;
      this.backlog.push(reply);
      this.options.connections.backlogs.grow(this, reply.length);
      this.markActive();
      this.advance();
    });
  }

  private markActive(): void {
    this.timer.refresh();
    this.options.connections.markActive(this);
  }

  /** If the time passes while a reply is being worked out, sending that reply starts it again. */
  private abortWhenIdleFor(ms: number): NodeJS.Timeout {
    return setTimeout(() => {
      if (this.idle) this.abort();
    }, ms);
  }
}
