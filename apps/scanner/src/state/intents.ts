import { scannerV1 } from '@zonecut/contracts';
import type { Database } from '@zonecut/storage';
import type { Part } from './child.ts';

/**
 * A `scheduled` or `requested` change waits for the scans of its kind that were outstanding when it was staged, so
 * that the brake sees them all. A `cleared` one has passed the brake.
 */
export type Lane = 'scheduled' | 'requested' | 'cleared';

/** Stored as JSON, so these names are part of the file format. */
interface Notes {
  readonly kind: Part | 'ttl';
  /** When a scan last asked for it. */
  readonly decidedAt: number;
  readonly freshness?: scannerV1.Freshness;
  /** It comes from the scan that follows another change. */
  readonly isFollowUp?: boolean;
  /** How often it was handed to the target. If ever, the parent may have it already. */
  readonly attempts: number;
  /** Set if it was called off while it was with the target. It is then not sent again. */
  readonly withdrawal?: Withdrawal;
}

/** Why a change is given up. */
export interface Withdrawal {
  readonly action: 'dropped' | 'overtaken' | 'refused';
  readonly why: string;
}

/** A change that is decided, and not known to be made. A child has at most one. */
export interface Intent extends Notes {
  readonly domain: string;
  readonly change: scannerV1.Change;
  readonly lane: Lane;
  readonly stagedAt: number;
  /** Undefined while it waits for a new scan. */
  readonly tryAt: number | undefined;
}

interface Row {
  readonly domain: string;
  readonly change: Uint8Array;
  readonly notes: string;
  readonly lane: Lane;
  readonly staged_at: number;
  readonly try_at: number | null;
}

export class Intents {
  constructor(private readonly database: Database) {}

  of(domain: string): Intent | undefined {
    return this.select('domain = ?', domain)[0];
  }

  /** The next in the order of their domains. */
  after(domain: string): Intent | undefined {
    return this.select('domain > ? ORDER BY domain LIMIT 1', domain)[0];
  }

  /** Replaces the child's earlier one. */
  save({ domain, change, lane, stagedAt, tryAt, ...notes }: Intent): void {
    const bytes = scannerV1.Change.encode(change);
    const values = [domain, bytes, JSON.stringify(notes), lane, stagedAt, tryAt ?? null];
    this.database.run('INSERT OR REPLACE INTO intents VALUES (?, ?, ?, ?, ?, ?)', ...values);
  }

  remove(domain: string): void {
    this.database.run('DELETE FROM intents WHERE domain = ?', domain);
  }

  get count(): number {
    return this.database.all<{ count: number }>('SELECT count(*) AS count FROM intents')[0]?.count ?? 0;
  }

  /** Whether any that was staged before this instant has yet to pass the brake. */
  isAnyHeld(stagedBefore: number): boolean {
    const condition = `lane IN ('scheduled', 'requested') AND staged_at < ? AND try_at IS NOT NULL LIMIT 1`;
    return this.select(condition, stagedBefore).length > 0;
  }

  /** The oldest whose time has come. */
  firstReady(lane: Lane, stagedBefore: number, now: number): Intent | undefined {
    const condition = 'lane = ? AND staged_at < ? AND try_at <= ? ORDER BY staged_at LIMIT 1';
    return this.select(condition, lane, stagedBefore, now)[0];
  }

  private select(condition: string, ...values: (string | number)[]): Intent[] {
    return this.database.all<Row>(`SELECT * FROM intents WHERE ${condition}`, ...values).map((row) => ({
      ...(JSON.parse(row.notes) as Notes),
      domain: row.domain,
      change: scannerV1.Change.decode(row.change),
      lane: row.lane,
      stagedAt: row.staged_at,
      tryAt: row.try_at ?? undefined,
    }));
  }
}
