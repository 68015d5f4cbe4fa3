/** The streams of one connection, as whole messages. Methods throw a `DoqError` when the peer is at fault. */

import { MAX_MESSAGE_OCTETS, WireWriter, asBuffer } from '@zonecut/wire';
import { frame } from '../framing.ts';
import type { Connection, Quiche } from './binding.ts';
import { DoqCode, DoqError, STREAM_ID_STEP, framedLength, messageOf, protocolError } from './rules.ts';

/** In each direction: sixteen of the longest messages, or 10 KiB on each of a hundred streams. */
const MAX_BUFFERED_OCTETS = 1024 * 1024;

/** The binding reports quiche's errors only as text. */
const RESET = /^StreamReset\((\d+)\)/;
const STOPPED = /^StreamStopped\b/;
const FORGOTTEN = /^InvalidStreamState\b/;

const chunk = Buffer.allocUnsafe(MAX_MESSAGE_OCTETS);

export type Arrival =
  | { readonly kind: 'message'; readonly id: number; readonly message: Buffer }
  | { readonly kind: 'reset'; readonly id: number; readonly code: number };

/** `stopped` by the peer's STOP_SENDING; `gone` when both directions are complete and acknowledged. */
export type SendState = 'open' | 'stopped' | 'gone';

export class Streams {
  /** Oldest first. */
  private readonly unfinished = new Map<number, { readonly data: WireWriter; readonly since: number }>();
  private unfinishedOctets = 0;
  private readonly unsent = new Map<number, Buffer>();
  private unsentOctets = 0;

  constructor(
    private readonly quiche: Quiche,
    private readonly connection: Connection,
  ) {}

  /** When the oldest stream that still lacks its FIN began, by `performance.now()`. */
  get danglingSince(): number | undefined {
    return this.unfinished.values().next().value?.since;
  }

  lacksOnlyFin(id: number): boolean {
    const data = this.unfinished.get(id)?.data;
    return data !== undefined && data.length === framedLength(asBuffer(data.finish()));
  }

  *arrivals(): Generator<Arrival> {
    for (const id of this.connection.readable()) {
      if (id % STREAM_ID_STEP !== 0)
        throw protocolError('only a client may open streams, and only two-way ones');
      const arrival = this.read(id);
      if (!arrival) continue;
      this.dropUnfinished(id);
      yield arrival;
    }
  }

  /** Sends the message and FIN, now or as the peer makes room. The message is copied. */
  write(id: number, message: Uint8Array): void {
    this.send(id, frame(message));
    if (this.unsentOctets > MAX_BUFFERED_OCTETS)
      throw new DoqError(DoqCode.EXCESSIVE_LOAD, 'too much data is waiting to be sent');
  }

  hasRoomFor(message: Uint8Array): boolean {
    return this.unsentOctets + message.length < MAX_BUFFERED_OCTETS / 2;
  }

  resumeWrites(): void {
    for (const [id, rest] of [...this.unsent]) {
      this.dropUnsent(id);
      this.send(id, rest);
    }
  }

  sendState(id: number): SendState {
    try {
      this.connection.streamCapacity(id);
      return 'open';
    } catch (error) {
      if (STOPPED.test((error as Error).message)) return 'stopped';
      if (FORGOTTEN.test((error as Error).message)) return 'gone';
      throw error;
    }
  }

  /** Streams that the peer has stopped, and that are not yet gone. quiche lists them as writable. */
  stopped(): number[] {
    return [...this.connection.writable()].filter((id) => this.sendState(id) === 'stopped');
  }

  /** RESET_STREAM, in place of a message. */
  reset(id: number, code: number): void {
    this.connection.streamShutdown(id, this.quiche.Shutdown.Write, code);
  }

  /** STOP_SENDING. Our own message goes on: if it were reset halfway, this quiche might send a FIN for it. */
  cancel(id: number): void {
    this.dropUnfinished(id);
    this.connection.streamShutdown(id, this.quiche.Shutdown.Read, DoqCode.REQUEST_CANCELLED);
  }

  private read(id: number): Arrival | undefined {
    for (;;) {
      let result;
      try {
        result = this.connection.streamRecv(id, chunk);
      } catch (error) {
        const code = RESET.exec((error as Error).message)?.[1];
        if (code === undefined) throw error;
        return { kind: 'reset', id, code: Number(code) };
      }
      if (!result) return undefined;
      const [length, fin] = result;
      const message = messageOf(this.append(id, chunk.subarray(0, length)), fin);
      if (message) return { kind: 'message', id, message };
      if (this.unfinishedOctets > MAX_BUFFERED_OCTETS)
        throw new DoqError(DoqCode.EXCESSIVE_LOAD, 'too much data in unfinished messages');
    }
  }

  private append(id: number, octets: Buffer): Buffer {
    const stream = this.unfinished.get(id) ?? {
      data: new WireWriter({ capacity: octets.length + 1 }),
      since: performance.now(),
    };
    this.unfinished.set(id, stream);
    this.unfinishedOctets += octets.length;
    return asBuffer(stream.data.bytes(octets).finish());
  }

  private send(id: number, octets: Buffer): void {
    let sent;
    try {
      sent = this.connection.streamSend(id, octets, true) ?? 0;
    } catch (error) {
      if (STOPPED.test((error as Error).message)) return;
      throw error;
    }
    if (sent === octets.length || this.sendState(id) !== 'open') return;
    this.unsent.set(id, octets.subarray(sent));
    this.unsentOctets += octets.length - sent;
  }

  private dropUnfinished(id: number): void {
    this.unfinishedOctets -= this.unfinished.get(id)?.data.length ?? 0;
    this.unfinished.delete(id);
  }

  private dropUnsent(id: number): void {
    this.unsentOctets -= this.unsent.get(id)?.length ?? 0;
    this.unsent.delete(id);
  }
}
