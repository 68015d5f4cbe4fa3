import { SipHash } from '../hot/siphash.ts';
import { createLimitTables, type LimitTables, SLOTS } from './tables.ts';

const SLOTS_PER_SET = 4;

/** Buckets count thousandths of a query, so that each millisecond refills a whole number. */
const QUERY_COST = 1000;

/**
 * A token bucket for each address, a second's queries deep, in a table of fixed size. Allocates nothing.
 * A newcomer takes the quietest slot in its set, so a flood of forged addresses frees no heavy client.
 * Threads share the table without a lock: two queries of one client in the same instant may count as one.
 */
export class RateLimit {
  private readonly hasher: SipHash;

  constructor(
    private readonly perSecond: number,
    private readonly tables: LimitTables = createLimitTables(),
  ) {
    this.hasher = new SipHash(tables.key);
  }

  /** Proven and unproven senders are counted apart, so that forged queries cannot use up a client's rate. */
  admit(address: Uint8Array, proven: boolean, now: number): boolean {
    const set = this.hasher.hash(address, address.length) & (SLOTS - SLOTS_PER_SET);
    const slot = this.slotOf(set, proven ? ~this.hasher.high : this.hasher.high);
    const clock = (now - this.tables.origin) * this.perSecond;
    const depth = QUERY_COST * this.perSecond;
    const debt = (this.tables.refilledAt[slot] ?? 0) - clock;
    // A debt far beyond the bucket's depth means that the clock was set back.
    const owed = QUERY_COST + (debt < 0 || debt > 2 * depth ? 0 : debt);
    if (owed > depth) return false;
    this.tables.refilledAt[slot] = clock + owed;
    return true;
  }

  private slotOf(set: number, owner: number): number {
    const { owners, refilledAt } = this.tables;
    let quietest = set;
    for (let slot = set; slot < set + SLOTS_PER_SET; slot++) {
      if (owners[slot] === owner) return slot;
      if ((refilledAt[slot] ?? 0) < (refilledAt[quietest] ?? 0)) quietest = slot;
    }
    owners[quietest] = owner;
    refilledAt[quietest] = -Infinity;
    return quietest;
  }
}
