/** Pauses applying when a run wants to change more children than usual, which is likelier our fault than theirs. */

import type { Config } from '@zonecut/config';
import { runStart } from '../coordinator/schedule.ts';
import type { Child } from '../state/child.ts';
import type { Brake, Store } from '../state/store.ts';

export function allowance({ changes, percent }: Config['scanner']['brake'], children: number): number {
  return Math.max(changes, Math.floor((children * percent) / 100));
}

/** A child counts once, so that none can pause the others by changing its mind. Returns why, if this pauses. */
export function countChange(store: Store, child: Child, now: number): string | undefined {
  const stored = store.fact('brake');
  const brake = isOver(store, stored, now) ? nextRound(store, stored, now) : stored;
  if (child.countedIn === brake.round) return undefined;
  child.countedIn = brake.round;

  const count = brake.count + 1;
  const limit = allowance(store.settings.brake, store.children.count);
  const paused =
    count > limit
      ? `${count === 1 ? '1 child is' : `${count} children are`} to change in one run, and scanner.brake allows ${limit}`
      : '';
  store.setBrake({ ...brake, count, paused: paused || brake.paused });
  return paused && !brake.paused ? paused : undefined;
}

/** Confirms the changes that wait. Later ones are counted afresh. */
export function resume(store: Store, now: number): void {
  const brake = store.fact('brake');
  if (!brake.paused) return;
  store.setBrake(nextRound(store, brake, now));
  store.trail.add(store.fact('parent'), now, { action: 'resumed', detail: `confirmed: ${brake.paused}` });
}

/** A run that takes longer than the interval goes on while its changes are held. */
function isOver(store: Store, { since, paused }: Brake, now: number): boolean {
  const end = since + store.settings.interval * 1000;
  return !paused && now >= end && !store.intents.isAnyHeld(end);
}

function nextRound(store: Store, { round }: Brake, now: number): Brake {
  return { round: round + 1, since: runStart(store, now), count: 0, paused: '' };
}
