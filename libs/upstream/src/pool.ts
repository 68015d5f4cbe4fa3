/** The open connections, by route. */

import { TransportError } from '@zonecut/transport';
import type { Link } from './connect.ts';
import { routeKey } from './route-key.ts';
import { type Route, UpstreamError } from './upstream.ts';

/** A quarter of the usual limit on descriptors. Clients of a proxy can name any number of upstreams. */
const MAX_CONNECTIONS = 256;

/** One is the rule (RFC 7766 §6.2.2). More are for a full pipeline, and for HTTP/1.1, which has none. */
const MAX_CONNECTIONS_PER_ROUTE = 8;

/** Beyond this, a query would time out in the queue anyway. */
const MAX_QUERIES_PER_CONNECTION = 512;

/** Under the 30 s after which Unbound and BIND hang up, so that we seldom write into a closed connection. */
const IDLE_MS = 20_000;

/** A certificate is judged again at least this often. */
const MAX_AGE_MS = 3_600_000;

interface Slot {
  readonly key: string;
  readonly opening: Promise<Link>;
  readonly openedAt: number;
  link?: Link;
  users: number;
  /** A retired connection gets no new users, and closes after its last. */
  retired: boolean;
  replies: number;
  idleTimer?: NodeJS.Timeout;
}

export class Pool {
  /** The least recently used first. */
  private readonly slots = new Set<Slot>();
  private readonly byRoute = new Map<string, Slot[]>();
  private isClosed = false;

  constructor(private readonly connect: (route: Route) => Promise<Link>) {}

  /** Lends a connection to be looked at. That does not keep it from closing when idle. */
  inspect<T>(route: Route, action: (link: Link) => Promise<T>): Promise<T> {
    return this.lend(this.choose(route, false), action);
  }

  /** Lends a connection to an action that resolves once the server has replied. */
  use<T>(route: Route, action: (link: Link) => Promise<T>): Promise<T> {
    const slot = this.choose(route, true);
    return this.lend(slot, async (link) => {
      const repliesBefore = slot.replies;
      try {
        const result = await action(link);
        slot.replies++;
        slot.idleTimer?.refresh();
        return result;
      } catch (error) {
        // A connection that the network has lost looks open for minutes.
        if (error instanceof TransportError && slot.replies === repliesBefore) this.retire(slot);
        throw error;
      }
    });
  }

  close(): void {
    this.isClosed = true;
    for (const slot of this.slots) {
      this.retire(slot);
      slot.link?.connection.close();
    }
  }

  private async lend<T>(slot: Slot, action: (link: Link) => Promise<T>): Promise<T> {
    slot.users++;
    this.slots.delete(slot);
    this.slots.add(slot);
    try {
      const link = await slot.opening;
      if (this.isClosed) throw shuttingDown();
      return await action(link);
    } finally {
      slot.users--;
      if (slot.retired) this.retire(slot);
    }
  }

  private choose(route: Route, needsRoom: boolean): Slot {
    if (this.isClosed) throw shuttingDown();
    const key = routeKey(route);
    for (const slot of this.byRoute.get(key) ?? [])
      if (slot.link?.connection.isOpen === false || Date.now() - slot.openedAt > MAX_AGE_MS)
        this.retire(slot);

    const slots = this.byRoute.get(key) ?? [];
    // Until the first handshake ends, nobody knows whether one connection will do.
    const capacity = slots[0]?.link?.connection.capacity ?? MAX_QUERIES_PER_CONNECTION;
    const free = slots.find(({ users }) => !needsRoom || users < capacity);
    if (free) return free;
    if (slots.length < MAX_CONNECTIONS_PER_ROUTE) return this.add(key, route);
    const quietest = slots.reduce((best, slot) => (slot.users < best.users ? slot : best));
    if (quietest.users < MAX_QUERIES_PER_CONNECTION) return quietest;
    throw new UpstreamError('local', 'has too many queries waiting');
  }

  private add(key: string, route: Route): Slot {
    if (this.slots.size >= MAX_CONNECTIONS) {
      const unused = [...this.slots].find(({ users }) => users === 0);
      if (!unused)
        throw new UpstreamError('local', `was not tried: ${MAX_CONNECTIONS} connections are in use`);
      this.retire(unused);
    }
    const slot: Slot = {
      key,
      opening: this.connect(route),
      openedAt: Date.now(),
      users: 0,
      retired: false,
      replies: 0,
    };
    slot.opening.then(
      (link) => {
        slot.link = link;
        slot.idleTimer = setTimeout(() => this.retire(slot), IDLE_MS).unref();
      },
      () => this.retire(slot),
    );
    this.byRoute.set(key, [...(this.byRoute.get(key) ?? []), slot]);
    return slot;
  }

  /** Safe to repeat. */
  private retire(slot: Slot): void {
    slot.retired = true;
    const others = this.byRoute.get(slot.key)?.filter((other) => other !== slot) ?? [];
    if (others.length > 0) this.byRoute.set(slot.key, others);
    else this.byRoute.delete(slot.key);
    if (slot.users > 0 || !this.slots.delete(slot)) return;
    clearTimeout(slot.idleTimer);
    slot.link?.connection.close();
  }
}

function shuttingDown(): UpstreamError {
  return new UpstreamError('local', 'was not tried: shutting down');
}
