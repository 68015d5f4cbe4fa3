/** One client's HTTP connection, and the bounds on what it can make us hold. */

import type { TLSSocket } from 'node:tls';
import { MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import type { Peer } from '../listener.ts';
import type { Session } from '../secure.ts';
import { LINGER_MS, type StreamOptions } from '../stream-session.ts';
import { type DohResource, type Served, TOO_LARGE } from './resource.ts';
import { type Conversation, type Exchange, MAX_STREAMS, type Speak } from './versions.ts';

/** Resetting a stream frees it but not the work behind it (CVE-2023-44487), and HTTP/1.1 has no streams to count. */
const MAX_PENDING = 4 * MAX_STREAMS;

/** Of all the bodies that have begun and not ended: room for a few of the longest messages. */
const MAX_UNFINISHED_OCTETS = 256 * 1024;

export interface HttpSessionOptions extends StreamOptions {
  readonly resource: DohResource;
  readonly speak: Speak;
}

export class HttpSession implements Session {
  private readonly conversation: Conversation;
  private timer: NodeJS.Timeout;
  private pending = 0;
  private unfinishedOctets = 0;
  private finishing = false;

  constructor(
    private readonly socket: TLSSocket,
    private readonly peer: Peer,
    private readonly options: HttpSessionOptions,
  ) {
    this.timer = this.whenIdleFor(options.idleTimeoutMs, () => this.finish());
    socket.on('error', () => this.abort());
    socket.on('close', () => {
      clearTimeout(this.timer);
      options.connections.remove(this);
    });
    this.conversation = options.speak(socket, (exchange) => this.take(exchange));
  }

  get idle(): boolean {
    return this.pending === 0;
  }

  abort(): void {
    this.socket.destroy();
  }

  finish(): void {
    if (this.finishing) return;
    this.finishing = true;
    clearTimeout(this.timer);
    this.timer = this.whenIdleFor(LINGER_MS, () => this.abort());
    if (this.idle) this.conversation.end();
    else this.conversation.warn();
  }

  private take(exchange: Exchange): void {
    if (this.pending >= MAX_PENDING) this.abort();
    if (this.finishing || this.socket.destroyed) return;
    const served = this.options.resource.serve(exchange, this.peer);
    if (served) {
      exchange.discardBody();
      this.deliver(exchange, served);
    } else {
      this.readBody(exchange);
    }
  }

  private readBody(exchange: Exchange): void {
    const { body } = exchange;
    let chunks: Buffer[] = [];
    let size = 0;
    const release = (): void => {
      body.off('data', onData).off('end', onEnd).off('close', release);
      this.unfinishedOctets -= size;
      [chunks, size] = [[], 0];
    };
    const onData = (chunk: Buffer): void => {
      // A chunk may be a few octets of a large buffer, all of which it would keep alive.
      chunks.push(Buffer.from(chunk));
      size += chunk.length;
      this.unfinishedOctets += chunk.length;
      if (size > MAX_MESSAGE_OCTETS) {
        release();
        this.deliver(exchange, TOO_LARGE);
      } else if (this.unfinishedOctets > MAX_UNFINISHED_OCTETS) {
        this.abort();
      }
    };
    const onEnd = (): void => {
      const query = Buffer.concat(chunks);
      release();
      if (this.pending >= MAX_PENDING) this.abort();
      else this.deliver(exchange, this.options.resource.exchange(exchange, query, this.peer));
    };
    body.on('data', onData).on('end', onEnd).on('close', release);
  }

  private deliver(exchange: Exchange, served: Served): void {
    if (served instanceof Promise) {
      this.pending++;
      void served.then((response) => {
        this.pending--;
        this.deliver(exchange, response);
      });
    } else if (!this.socket.destroyed) {
      exchange.send(served);
      this.timer.refresh();
      if (this.finishing && this.idle) this.conversation.end();
    }
    this.options.connections.markActive(this);
  }

  /** If the time passes while a reply is being worked out, sending that reply starts it again. */
  private whenIdleFor(ms: number, action: () => void): NodeJS.Timeout {
    return setTimeout(() => {
      if (this.idle) action();
    }, ms);
  }
}
