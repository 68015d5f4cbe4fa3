import type { Overview } from '../views.ts';
import { Tally } from './tally.ts';

/** About one for every three pixels of a chart. */
const POINTS = 180;

/** More lines than this cannot be told apart. */
const CHARTED_FAILURES = 5;

interface Stretch {
  end: number;
  seconds: number;
  readonly tally: Tally;
}

/** The traffic of the last `spanMs`, in a bounded number of stretches. */
export class Timeline {
  private stretches: Stretch[] = [];

  constructor(private readonly spanMs: number) {}

  add(end: number, seconds: number, tally: Tally): void {
    const last = this.stretches.at(-1);
    if (last && last.seconds * 1000 < this.spanMs / POINTS) {
      last.end = end;
      last.seconds += seconds;
      last.tally.add(tally);
    } else this.stretches.push({ end, seconds, tally: new Tally().add(tally) });
    // The second test drops what a clock that was set back has left in the future.
    this.stretches = this.stretches.filter(
      (stretch) => stretch.end > end - this.spanMs && stretch.end <= end,
    );
  }

  view(now: number): Omit<Overview, 'instances'> {
    const total = this.stretches.reduce((sum, { tally }) => sum.add(tally), new Tally());
    const failures = [...total.failures]
      .map(([reason, count]) => ({ reason, count }))
      .filter(({ count }) => count > 0)
      .sort((a, b) => b.count - a.count);
    const charted = failures.slice(0, CHARTED_FAILURES);
    return {
      from: now - this.spanMs,
      to: now,
      total: total.traffic(this.stretches.reduce((sum, { seconds }) => sum + seconds, 0)),
      failures,
      points: this.stretches.map(({ end, seconds, tally }) => ({
        at: end,
        ...tally.traffic(seconds),
        failuresPerSecond: charted.map(({ reason }) => (tally.failures.get(reason) ?? 0) / seconds),
      })),
    };
  }
}
