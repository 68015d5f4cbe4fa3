/** What was decided and done, for troubleshooting and disputes (RFC 10026 §5.2). */

import { scannerV1 } from '@zonecut/contracts';
import type { Database } from '@zonecut/storage';
import { createHash } from 'node:crypto';

export type Action =
  | 'scanned'
  | 'applied'
  | 'overtaken'
  | 'refused'
  | 'failed'
  | 'dropped'
  | 'redelegated'
  | 'removed'
  | 'locked'
  | 'unlocked'
  | 'approved'
  | 'paused'
  | 'resumed';

export interface Entry {
  readonly action: Action;
  readonly detail: string;
  readonly report?: scannerV1.Report;
  readonly change?: scannerV1.Change;
  /** What makes two entries the same. Default: all of it. */
  readonly gist?: unknown;
}

interface Row {
  readonly sequence: number;
  readonly at: number;
  readonly last_at: number;
  readonly repeats: number;
  readonly action: string;
  readonly detail: string;
  readonly report: Uint8Array | null;
  readonly change: Uint8Array | null;
}

export class AuditTrail {
  /** Since the process started. */
  readonly counts = new Map<Action, number>();

  constructor(private readonly database: Database) {}

  /** An entry that repeats the domain's last one is counted there, or a quiet parent would fill its disk. */
  add(domain: string, at: number, entry: Entry): void {
    const { action, detail, report, change } = entry;
    this.counts.set(action, (this.counts.get(action) ?? 0) + 1);
    const gist = createHash('sha256')
      .update(JSON.stringify([action, entry.gist ?? entry]))
      .digest('base64')
      .slice(0, 22);
    const repeat = `UPDATE history SET last_at = ?, repeats = repeats + 1
      WHERE sequence = (SELECT max(sequence) FROM history WHERE domain = ?) AND gist = ? RETURNING 1`;
    if (this.database.all(repeat, at, domain, gist).length > 0) return;
    this.database.run(
      'INSERT INTO history VALUES (NULL, ?, ?, ?, 0, ?, ?, ?, ?, ?)',
      ...[domain, at, at, action, detail, gist],
      report ? scannerV1.Report.encode(report) : null,
      change ? scannerV1.Change.encode(change) : null,
    );
  }

  /** The latest first. */
  page(domain: string, before: number, limit: number): scannerV1.HistoryEntry[] {
    const sql = 'SELECT * FROM history WHERE domain = ? AND sequence < ? ORDER BY sequence DESC LIMIT ?';
    return this.database.all<Row>(sql, domain, before, limit).map((row) => ({
      sequence: row.sequence,
      at: row.at,
      lastAt: row.last_at,
      repeats: row.repeats,
      action: row.action,
      detail: row.detail,
      report: row.report ? scannerV1.Report.decode(row.report) : undefined,
      change: row.change ? scannerV1.Change.decode(row.change) : undefined,
    }));
  }

  /** Removes some entries that last happened before that instant. Returns how many. */
  prune(before: number, limit: number): number {
    const sql = `DELETE FROM history WHERE sequence IN
      (SELECT sequence FROM history WHERE last_at < ? LIMIT ?) RETURNING 1`;
    return this.database.all(sql, before, limit).length;
  }
}
