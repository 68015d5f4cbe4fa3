/** Many queries on one TCP or TLS stream, answered in any order (RFC 7766 §6.2.1.1, §7; RFC 7858 §3.3). */

import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { FrameReader, frame } from '../framing.ts';
import { type Connection, type Received, withDeadline, withId } from './connection.ts';
import { type TransportError, closedEarly, fromConnectionError } from './transport-error.ts';

const ID_COUNT = 0x10000;

/** Leaves most IDs free, so that drawing one is quick. */
const MAX_UNANSWERED = ID_COUNT / 4;

interface Waiter {
  resolve(received: Received): void;
  reject(error: TransportError): void;
}

export class Pipeline implements Connection {
  readonly capacity = 256;
  /** A query that timed out stays here, so that its late reply is not taken for another's. */
  private readonly unanswered = new Map<number, Waiter>();

  constructor(private readonly socket: Socket) {
    const frames = new FrameReader();
    socket.on('data', (chunk: Buffer) => {
      frames.push(chunk);
      for (let message = frames.next(); message; message = frames.next()) this.receive(message);
    });
    socket.on('error', (error) => this.failAll(fromConnectionError(error)));
    socket.on('end', () => socket.destroy());
    socket.on('close', () => this.failAll(closedEarly()));
  }

  get isOpen(): boolean {
    return !this.socket.destroyed && this.unanswered.size < MAX_UNANSWERED;
  }

  exchange(query: Uint8Array, timeoutMs: number): Promise<Received> {
    if (!this.isOpen) return Promise.reject(closedEarly());
    let id = randomInt(ID_COUNT);
    while (this.unanswered.has(id)) id = randomInt(ID_COUNT);
    const reply = new Promise<Received>((resolve, reject) => this.unanswered.set(id, { resolve, reject }));
    this.socket.write(frame(withId(query, id)));
    return withDeadline(reply, timeoutMs, 'reply');
  }

  close(): void {
    this.socket.destroy();
  }

  private receive(wire: Buffer): void {
    if (wire.length < 2) return;
    const id = wire.readUInt16BE();
    this.unanswered.get(id)?.resolve({ wire });
    this.unanswered.delete(id);
  }

  private failAll(error: TransportError): void {
    for (const waiter of this.unanswered.values()) waiter.reject(error);
    this.unanswered.clear();
  }
}
