import { SipHash } from '../hot/siphash.ts';
import { type LimitTables, SLOTS } from './tables.ts';

/** The last quarter of the room is kept for light clients, so that a few heavy ones cannot fill it. */
const SHARE_OPEN_TO_ALL = 0.75;

/** More than a browser has open while it loads a page. */
const LIGHT_CLIENT_QUERIES = 32;

export type Admission = 'admitted' | 'client-limit' | 'total-limit';

interface Tally {
  readonly total: number;
  of(client: string): number;
  add(client: string, change: 1 | -1): void;
}

/** Counts the queries that wait for an iterator, which are all that a client can make the gateway hold. */
export class WaitingRoom {
  /** In this thread. The limits are on those of all threads. */
  size = 0;
  private readonly tally: Tally;

  constructor(
    private readonly total: number,
    private readonly perClient: number,
    shared: LimitTables | undefined,
  ) {
    this.tally = shared ? new SharedTally(shared) : new ExactTally();
  }

  enter(client: string): Admission {
    const own = this.tally.of(client);
    if (own >= this.perClient) return 'client-limit';
    if (this.tally.total >= this.total * (own < LIGHT_CLIENT_QUERIES ? 1 : SHARE_OPEN_TO_ALL))
      return 'total-limit';
    this.tally.add(client, 1);
    this.size++;
    return 'admitted';
  }

  leave(client: string): void {
    this.tally.add(client, -1);
    this.size--;
  }
}

class ExactTally implements Tally {
  total = 0;
  private readonly byClient = new Map<string, number>();

  of(client: string): number {
    return this.byClient.get(client) ?? 0;
  }

  add(client: string, change: 1 | -1): void {
    const own = this.of(client) + change;
    if (own > 0) this.byClient.set(client, own);
    else this.byClient.delete(client);
    this.total += change;
  }
}

/** Clients whose addresses hash alike share an allowance. The key is secret, so none can choose its company. */
class SharedTally implements Tally {
  private readonly hasher: SipHash;
  private readonly counts: Int32Array;

  constructor({ key, waiting }: LimitTables) {
    this.hasher = new SipHash(key);
    this.counts = waiting;
  }

  get total(): number {
    return Atomics.load(this.counts, SLOTS);
  }

  of(client: string): number {
    return Atomics.load(this.counts, this.slotOf(client));
  }

  add(client: string, change: 1 | -1): void {
    Atomics.add(this.counts, this.slotOf(client), change);
    Atomics.add(this.counts, SLOTS, change);
  }

  private slotOf(client: string): number {
    return this.hasher.hash(Buffer.from(client, 'latin1'), client.length) & (SLOTS - 1);
  }
}
