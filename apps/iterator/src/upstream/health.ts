/** What has been learnt about each server address: its speed, its dialect, and the zones that it fails. */

import type { Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../environment.ts';
import type { Dialect } from './attempt.ts';

/** After this a server is a stranger again, so a slow, lame or old-fashioned one gets a new chance. */
const MEMORY_MS = 15 * 60_000;

/** About 10 MB. */
const MAX_SERVERS = 20_000;

/** Strangers are tried before servers known to be far away, and after those known to be near. */
const STRANGER_RTT_MS = 80;

/** How long to wait before also asking the next server. Above the stranger's figure is only satellite. */
const PATIENCE_MS = { stranger: 400, min: 150, max: 1000 };

/** A family that fails this often in a row is probably not routed, and is tried last for a while. */
const FAMILY_FAILURES = 3;
const FAMILY_PENALTY = { rttMs: 10_000, forMs: 60_000 };

export interface ServerRecord {
  readonly firstSeen: number;
  rttMs: number | undefined;
  lastReplyAt: number;
  /** How long it has kept us waiting since. */
  stalledMs: number;
  /** The richest dialect that it has answered in. */
  dialect: Dialect | undefined;
  cookie: Uint8Array | undefined;
}

export function isIPv6(address: string): boolean {
  return address.includes(':');
}

export class ServerHealth {
  private readonly servers = new LRUCache<string, ServerRecord>({ max: MAX_SERVERS });
  private readonly lameUntil = new LRUCache<string, number>({ max: MAX_SERVERS });
  private readonly families = { v4: { failures: 0, lastFailure: 0 }, v6: { failures: 0, lastFailure: 0 } };

  constructor(private readonly clock: Clock) {}

  of(address: string): ServerRecord {
    return this.servers.get(address) ?? this.meet(address);
  }

  /** Every question to a server begins with this, so it is also where an old record is forgotten. */
  expectedRttMs(address: string): number {
    const now = this.clock.now();
    const { failures, lastFailure } = this.familyOf(address);
    const unrouted = failures >= FAMILY_FAILURES && now - lastFailure < FAMILY_PENALTY.forMs;
    const known = this.of(address);
    const { rttMs = STRANGER_RTT_MS, stalledMs } =
      now - known.firstSeen < MEMORY_MS ? known : this.meet(address);
    return Math.max(rttMs, stalledMs) + (unrouted ? FAMILY_PENALTY.rttMs : 0);
  }

  /** In round tens, since timers of one length share a list. */
  patienceMs(address: string): number {
    const { rttMs } = this.of(address);
    if (rttMs === undefined) return PATIENCE_MS.stranger;
    return Math.min(PATIENCE_MS.max, PATIENCE_MS.min + 10 * Math.ceil((2 * rttMs) / 10));
  }

  /** `rttMs` is undefined where the time includes a handshake. */
  replied(address: string, rttMs: number | undefined): void {
    const record = this.of(address);
    if (rttMs !== undefined)
      record.rttMs = record.rttMs === undefined ? rttMs : 0.7 * record.rttMs + 0.3 * rttMs;
    record.lastReplyAt = this.clock.now();
    record.stalledMs = 0;
    this.familyOf(address).failures = 0;
  }

  understood(address: string, dialect: Dialect): void {
    const record = this.of(address);
    if (record.dialect !== 'cookie' && (dialect !== 'plain' || !record.dialect)) record.dialect = dialect;
  }

  /** Steers other queries away at once, long before the exchange times out. */
  keptWaiting(address: string, waitedMs: number): void {
    const record = this.of(address);
    record.stalledMs = Math.max(record.stalledMs, waitedMs);
  }

  /** A server that has answered anything else since is up, and only dislikes that question. */
  failed(address: string, sentAt: number): void {
    if (this.hasRepliedSince(address, sentAt)) return;
    this.keptWaiting(address, PATIENCE_MS.max);
    const family = this.familyOf(address);
    family.failures++;
    family.lastFailure = this.clock.now();
  }

  hasRepliedSince(address: string, instant: number): boolean {
    return this.of(address).lastReplyAt >= instant;
  }

  isLame(address: string, zone: Name): boolean {
    return this.lameUntil.size > 0 && (this.lameUntil.get(zone.key + address) ?? 0) > this.clock.now();
  }

  /** A lame server is asked only after the zone's others. */
  setLame(address: string, zone: Name, lame: boolean): void {
    if (lame) this.lameUntil.set(zone.key + address, this.clock.now() + MEMORY_MS);
    else this.lameUntil.delete(zone.key + address);
  }

  private meet(address: string): ServerRecord {
    const record = {
      firstSeen: this.clock.now(),
      rttMs: undefined,
      lastReplyAt: 0,
      stalledMs: 0,
      dialect: undefined,
      cookie: undefined,
    };
    this.servers.set(address, record);
    return record;
  }

  private familyOf(address: string): { failures: number; lastFailure: number } {
    return isIPv6(address) ? this.families.v6 : this.families.v4;
  }
}
