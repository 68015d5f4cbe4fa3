/** Limits on connections, shared by all of a server's stream listeners (RFC 7766 §6.2.2, §10). */

import { toOctetString } from '@zonecut/wire';
import type { AddressSet } from '../address-set.ts';
import { Backlogs } from './backlogs.ts';

export interface ConnectionLimits {
  readonly total: number;
  readonly perClient: number;
  /** Addresses outside this set share one client's allowance, so that they cannot crowd out the rest. */
  readonly clients: AddressSet;
}

export interface Connection {
  /** No reply is being worked out for it. */
  readonly idle: boolean;
  abort(): void;
}

const STRANGERS = '';

export class ConnectionTable {
  /** Connections closed to make room. */
  evicted = 0;
  /** Connections turned away because none was idle. */
  rejected = 0;
  readonly backlogs = new Backlogs();

  /** Both hold the connection that was active longest ago first. */
  private readonly clientOf = new Map<Connection, string>();
  private readonly byClient = new Map<string, Set<Connection>>();
  /** The last of both. */
  private latest: Connection | undefined;

  constructor(private readonly limits: ConnectionLimits) {}

  get size(): number {
    return this.clientOf.size;
  }

  /** At a limit, the longest idle connection makes room. False if all are busy. */
  admit(connection: Connection, address: Uint8Array): boolean {
    const client = this.limits.clients.hasOctets(address) ? toOctetString(address) : STRANGERS;
    const own = this.byClient.get(client) ?? new Set();
    const hasRoom =
      own.size >= this.limits.perClient
        ? this.evictOneOf(own)
        : this.size < this.limits.total || this.evictOneOf(client === STRANGERS ? own : this.clientOf.keys());
    if (hasRoom) this.add(connection, client);
    else this.rejected++;
    return hasRoom;
  }

  markActive(connection: Connection): void {
    const client = connection === this.latest ? undefined : this.clientOf.get(connection);
    if (client === undefined) return;
    this.remove(connection);
    this.add(connection, client);
  }

  remove(connection: Connection): void {
    const client = this.clientOf.get(connection);
    if (client === undefined) return;
    if (connection === this.latest) this.latest = undefined;
    this.clientOf.delete(connection);
    const own = this.byClient.get(client);
    own?.delete(connection);
    if (own?.size === 0) this.byClient.delete(client);
  }

  private add(connection: Connection, client: string): void {
    this.latest = connection;
    this.clientOf.set(connection, client);
    this.byClient.set(client, (this.byClient.get(client) ?? new Set<Connection>()).add(connection));
  }

  private evictOneOf(candidates: Iterable<Connection>): boolean {
    for (const connection of candidates) {
      if (!connection.idle) continue;
      this.remove(connection);
      connection.abort();
      this.evicted++;
      return true;
    }
    return false;
  }
}
