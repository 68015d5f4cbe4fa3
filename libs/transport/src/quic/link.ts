/** Drives one quiche connection, which has no socket and no clock of its own. */

import { SAFE_UDP_SIZE } from '@zonecut/wire';
import type { Endpoint } from '../endpoint.ts';
import type { Connection, Host } from './binding.ts';
import { DoqCode, DoqError } from './rules.ts';

/**
 * This quiche keeps every CRYPTO frame and retired connection ID that a peer sends it (CVE-2024-1765,
 * CVE-2024-1410), and the number of every finished stream. So a connection retires after some 100,000 queries.
 */
const LIFETIME_OCTETS = 32 * 1024 * 1024;

/** Deadlines are checked, and the peer is pinged while a reply is due, at least this often. */
const MAX_TICK_MS = 1000;
const TICKS_PER_IDLE_TIMEOUT = 8;

/** More than the longest reply on every stream. Only a quiche that is stuck in a loop has more to send. */
const MAX_BURST_PACKETS = 8192;

const packet = Buffer.allocUnsafe(SAFE_UDP_SIZE);

/** The first two may throw: a `DoqError` closes the connection with its code, and any other as our fault. */
export interface LinkUser {
  /** Something may have arrived, or room to send may have opened. */
  advance(): void;
  tick(now: number): void;
  /** Once. `error` is why we closed; without one, the peer or QUIC itself did. */
  ended(error: Error | undefined): void;
  transmit(datagram: Buffer, port: number): void;
}

export class Link {
  private received = 0;
  private open = true;
  private turn: NodeJS.Immediate | undefined;
  private timer: NodeJS.Timeout | undefined;
  private ticker: NodeJS.Timeout | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly user: LinkUser,
    idleTimeoutMs: number,
  ) {
    this.pace(idleTimeoutMs);
  }

  get wornOut(): boolean {
    return this.received > LIFETIME_OCTETS;
  }

  /** Ticks often enough for this idle timeout. */
  pace(idleTimeoutMs: number): void {
    clearInterval(this.ticker);
    const tickMs = Math.min(MAX_TICK_MS, idleTimeoutMs / TICKS_PER_IDLE_TIMEOUT);
    this.ticker = setInterval(() => this.act(() => this.user.tick(performance.now())), tickMs);
  }

  receive(datagram: Buffer, from: Host, to: Host): void {
    if (!this.open || datagram.length === 0) return;
    this.received += datagram.length;
    try {
      this.connection.recv(datagram, { from, to });
    } catch {
      // quiche has either dropped the datagram or begun to close, which the next turn shows.
    }
    this.wake();
  }

  /** Runs what may throw as a `LinkUser` may, unless the connection has ended, and sends what comes of it. */
  act(action: () => void): void {
    if (!this.open) return;
    try {
      action();
      this.wake();
    } catch (error) {
      this.close(error as Error);
    }
  }

  /** All that happens in one pass of the event loop shares packets. */
  wake(): void {
    if (this.open) this.turn ??= setImmediate(() => this.takeTurn());
  }

  /** Tells the peer once. Nothing is kept for a closing period: later packets belong to no connection. */
  close(error: Error): void {
    if (!this.open) return;
    const { code, message } =
      error instanceof DoqError ? error : new DoqError(DoqCode.INTERNAL_ERROR, 'internal error');
    try {
      this.connection.close(true, code, Buffer.from(message));
      // Not a flush: a client that closes before its handshake is confirmed makes this quiche send for ever.
      this.sendOne();
    } catch {
      // The peer will time out instead.
    }
    this.end(error);
  }

  private takeTurn(): void {
    this.turn = undefined;
    try {
      this.connection.onTimeout();
      this.user.advance();
      if (!this.open) return;
      this.flush();
    } catch (error) {
      this.close(error as Error);
      return;
    }
    if (this.connection.isDraining() || this.connection.isClosed()) this.end(undefined);
    else this.setTimer();
  }

  private flush(): void {
    for (let count = 0; this.sendOne(); count++)
      if (count > MAX_BURST_PACKETS) throw new Error('quiche does not stop sending');
  }

  private sendOne(): boolean {
    const sent = this.connection.send(packet);
    if (sent) this.user.transmit(Buffer.from(packet.subarray(0, sent[0])), sent[1].to.port);
    return sent !== null;
  }

  private setTimer(): void {
    clearTimeout(this.timer);
    const ms = this.connection.timeout();
    // The binding rounds down.
    if (ms !== null) this.timer = setTimeout(() => this.wake(), Math.min(ms + 1, MAX_TICK_MS));
  }

  private end(error: Error | undefined): void {
    if (!this.open) return;
    this.open = false;
    clearImmediate(this.turn);
    clearTimeout(this.timer);
    clearInterval(this.ticker);
    this.user.ended(error);
  }
}

/** Without a zone, which would send the binding to the system's resolver. */
export function toHost({ address, port }: Endpoint): Host {
  return { host: address.replace(/%.*/, ''), port };
}
