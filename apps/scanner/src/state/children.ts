import { scannerV1 } from '@zonecut/contracts';
import type { Database } from '@zonecut/storage';
import { type Child, type Row, fromRow, toRow } from './child.ts';

const COLUMNS = [
  'listed',
  'believed',
  'recollection',
  'notes',
  'locked',
  'verdict',
  'due_at',
  'asked_at',
  'leased_until',
  'restore_at',
  'removed_at',
] as const satisfies readonly (keyof Row)[];

const SAVE = `
  INSERT INTO children (domain, ${COLUMNS.join()}) VALUES (?, ${COLUMNS.map(() => '?').join()})
  ON CONFLICT DO UPDATE SET ${COLUMNS.map((column) => `${column} = excluded.${column}`).join()}`;

/** Every query here follows an index, so none costs more in a larger parent. */
export class Children {
  constructor(private readonly database: Database) {}

  /** Also finds one that has left the parent. */
  recall(domain: string): Child | undefined {
    return this.select('domain = ?', domain)[0];
  }

  find(domain: string): Child | undefined {
    return this.select('domain = ? AND removed_at IS NULL', domain)[0];
  }

  /** Whether the source says what it said before, and has all of our changes. Cheap, since most do. */
  isCurrent(listed: scannerV1.Delegation): boolean {
    const sql = `SELECT 1 FROM children WHERE domain = ? AND listed = ?
      AND believed IS NULL AND removed_at IS NULL AND notes ->> 'superseded' IS NULL`;
    return this.database.all(sql, listed.domain, scannerV1.Delegation.encode(listed)).length > 0;
  }

  save(child: Child): void {
    const row = toRow(child);
    this.database.run(SAVE, row.domain, ...COLUMNS.map((column) => row[column]));
  }

  report(domain: string): scannerV1.Report | undefined {
    const [row] = this.database.all<{ report: Uint8Array }>(
      'SELECT report FROM reports WHERE domain = ?',
      domain,
    );
    return row && scannerV1.Report.decode(row.report);
  }

  saveReport(domain: string, report: scannerV1.Report): void {
    const sql = 'INSERT INTO reports VALUES (?, ?) ON CONFLICT DO UPDATE SET report = excluded.report';
    this.database.run(sql, domain, scannerV1.Report.encode(report));
  }

  /** In the order of their names. */
  page(after: string, limit: number, verdict?: scannerV1.Verdict): Child[] {
    return verdict === undefined
      ? this.select('domain > ? AND removed_at IS NULL ORDER BY domain LIMIT ?', after, limit)
      : this.select('verdict = ? AND domain > ? ORDER BY domain LIMIT ?', verdict, after, limit);
  }

  /** In order, and read as they are asked for. */
  *domains(): Generator<string> {
    const sql =
      'SELECT domain FROM children WHERE domain > ? AND removed_at IS NULL ORDER BY domain LIMIT 100';
    let last = '';
    for (let rows; (rows = this.database.all<{ domain: string }>(sql, last)).length > 0;)
      for (const { domain } of rows) yield (last = domain);
  }

  tallies(): scannerV1.VerdictCount[] {
    const sql = 'SELECT verdict, count FROM tallies WHERE count > 0 ORDER BY verdict';
    return this.database.all<scannerV1.VerdictCount>(sql).map((row) => ({ ...row }));
  }

  get count(): number {
    return this.number('SELECT sum(count) AS value FROM tallies') ?? 0;
  }

  get leases(): number {
    return this.number('SELECT count(*) AS value FROM children WHERE leased_until IS NOT NULL') ?? 0;
  }

  /** When the oldest scheduled scan that has no report yet fell due. */
  get firstDueAt(): number {
    return this.number('SELECT min(due_at) AS value FROM children WHERE due_at IS NOT NULL') ?? Infinity;
  }

  /** The same for requested scans. */
  get firstAskedAt(): number {
    return this.number('SELECT min(asked_at) AS value FROM children WHERE asked_at IS NOT NULL') ?? Infinity;
  }

  asked(limit: number): Child[] {
    return this.select('asked_at IS NOT NULL AND leased_until IS NULL ORDER BY asked_at LIMIT ?', limit);
  }

  due(now: number, limit: number): Child[] {
    return this.select('due_at <= ? AND leased_until IS NULL ORDER BY due_at LIMIT ?', now, limit);
  }

  dueAfter(instant: number, limit: number): Child[] {
    return this.select('due_at > ? LIMIT ?', instant, limit);
  }

  leasedUntil(instant: number, limit: number): Child[] {
    return this.select('leased_until <= ? ORDER BY leased_until LIMIT ?', instant, limit);
  }

  toRestore(now: number, limit: number): Child[] {
    return this.select('restore_at <= ? ORDER BY restore_at LIMIT ?', now, limit);
  }

  /** Forgets some that left the parent before that instant and have no lock. Returns how many. */
  prune(before: number, limit: number): number {
    const sql = `DELETE FROM children WHERE rowid IN
      (SELECT rowid FROM children WHERE removed_at < ? AND NOT locked LIMIT ?) RETURNING 1`;
    return this.database.all(sql, before, limit).length;
  }

  private select(condition: string, ...values: (string | number)[]): Child[] {
    return this.database.all<Row>(`SELECT * FROM children WHERE ${condition}`, ...values).map(fromRow);
  }

  private number(sql: string): number | undefined {
    return this.database.all<{ value: number | null }>(sql)[0]?.value ?? undefined;
  }
}
