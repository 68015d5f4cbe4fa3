/** What happened over some stretch of time, in a form that adds up across processes and stretches. */

import type { consoleV1 } from '@zonecut/contracts';
import type { Traffic } from '../views.ts';

export class Tally {
  cpuSeconds = 0;
  queries = 0;
  hits = 0;
  misses = 0;
  /** By the bucket's upper bound in seconds. */
  readonly latency = new Map<number, number>();
  readonly failures = new Map<string, number>();

  /** What a process has counted since its earlier totals, or since it started. */
  static between(earlier: consoleV1.Counts | undefined, later: consoleV1.Counts | undefined): Tally {
    return new Tally().addCounts(later, 1).addCounts(earlier, -1);
  }

  add(other: Tally): this {
    this.addTotals(other, 1);
    for (const [bound, count] of other.latency) raise(this.latency, bound, count);
    for (const [reason, count] of other.failures) raise(this.failures, reason, count);
    return this;
  }

  traffic(seconds: number): Traffic {
    const lookedUp = this.hits + this.misses;
    return {
      queries: this.queries,
      queriesPerSecond: seconds > 0 ? this.queries / seconds : 0,
      hitRate: lookedUp > 0 ? this.hits / lookedUp : null,
      medianMs: this.quantileMs(0.5),
      p95Ms: this.quantileMs(0.95),
      p99Ms: this.quantileMs(0.99),
    };
  }

  /** As Prometheus's histogram_quantile: linear within a bucket, and never above the highest finite bound. */
  private quantileMs(share: number): number | null {
    const buckets = [...this.latency].sort(([a], [b]) => a - b);
    let rank = share * buckets.reduce((total, [, count]) => total + count, 0);
    let lower = 0;
    for (const [upper, count] of buckets) {
      if (count > 0 && rank <= count)
        return 1000 * (upper === Infinity ? lower : lower + ((upper - lower) * rank) / count);
      rank -= count;
      lower = upper;
    }
    return null;
  }

  private addCounts(counts: consoleV1.Counts | undefined, sign: number): this {
    if (!counts) return this;
    this.addTotals(counts, sign);
    for (const { boundSeconds, count } of counts.latency) raise(this.latency, boundSeconds, sign * count);
    for (const { reason, count } of counts.failures) raise(this.failures, reason, sign * count);
    return this;
  }

  private addTotals(totals: Omit<consoleV1.Counts, 'latency' | 'failures'>, sign: number): void {
    this.cpuSeconds += sign * totals.cpuSeconds;
    this.queries += sign * totals.queries;
    this.hits += sign * totals.hits;
    this.misses += sign * totals.misses;
  }
}

function raise<K>(counts: Map<K, number>, key: K, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}
