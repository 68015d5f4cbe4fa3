import type { Stoppable } from '@zonecut/bus';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** After a failure, wake-ups are ignored for this long, so that a full disk or a lost bus cannot make it spin. */
const REST_MS = 1000;

/** Runs a step again and again, never twice at once: at once if it returns true, else when woken or after a pause. */
export class Routine implements Stoppable {
  private readonly stopping = new AbortController();
  private readonly ended: Promise<void>;
  private isWanted = false;
  private alarm: { readonly isWakeable: boolean; readonly ring: () => void } | undefined;

  constructor(
    private readonly pauseMs: number,
    private readonly step: (signal: AbortSignal) => Promise<boolean>,
    private readonly onError: (error: unknown) => void,
  ) {
    this.ended = this.run();
  }

  wake(): void {
    this.isWanted = true;
    if (this.alarm?.isWakeable) this.alarm.ring();
  }

  stop(): Promise<void> {
    this.stopping.abort();
    this.alarm?.ring();
    return this.ended;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    for (;;) {
      await nextTurn();
      if (signal.aborted) return;
      this.isWanted = false;
      const hasMore = await this.step(signal).catch(async (error: unknown) => {
        if (!this.stopping.signal.aborted) this.onError(error);
        await this.sleep(REST_MS, false);
        return false;
      });
      if (!hasMore) await this.sleep(this.pauseMs, true);
    }
  }

  private sleep(ms: number, isWakeable: boolean): Promise<void> | undefined {
    if (this.stopping.signal.aborted || (isWakeable && this.isWanted)) return undefined;
    return new Promise((resolve) => {
      const ring = (): void => {
        clearTimeout(timer);
        this.alarm = undefined;
        resolve();
      };
      const timer = setTimeout(ring, ms);
      this.alarm = { isWakeable, ring };
    });
  }
}
