import { StatusError, type Stoppable } from '@zonecut/bus';
import { TILE_WIDTH, tileWidth } from '@zonecut/tlog';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Custody } from './custody.ts';

/** A bundle takes a few milliseconds, so this leaves nearly all of a core. A million entries take seven minutes. */
const PAUSE_MS = 100;

/** Reads the whole log once after a start, so that damage is found before a monitor finds it. */
export function startScrub(custody: Custody): Stoppable {
  const ending = new AbortController();
  const size = custody.running?.published.snapshot.size ?? 0;

  async function scrub(): Promise<void> {
    for (let index = 0; index * TILE_WIDTH < size; index++) {
      await sleep(PAUSE_MS, undefined, { signal: ending.signal }).catch(() => undefined);
      if (ending.signal.aborted || !custody.running) return;
      await custody
        .use(({ published }) =>
          Array.from(published.snapshot.bundle(index, tileWidth('entries', index, size))),
        )
        .catch((error: unknown) => {
          // Custody has reported it.
          if (!(error instanceof StatusError)) throw error;
        });
    }
  }

  const done = scrub();
  return {
    stop() {
      ending.abort();
      return done;
    },
  };
}
