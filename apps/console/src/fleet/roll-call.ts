import type { Bus, Stoppable } from '@zonecut/bus';
import { consoleV1 } from '@zonecut/contracts';
import type { Fleet } from './fleet.ts';

/** Charts move while someone looks. Otherwise the rounds need only keep the history. */
const WATCHED_ROUND_MS = 2000;
const IDLE_ROUND_MS = 10_000;

/** For reports to come back. One that takes longer counts in the next round. */
const GATHER_MS = 300;

export interface RollCall extends Stoppable {
  /** Someone is looking at the charts. */
  hurry(): void;
}

/** Asks every process for a report, round after round. */
export async function startRollCall(bus: Bus, fleet: Fleet): Promise<RollCall> {
  const subscription = await bus.subscribe(consoleV1.InstanceReport, (report) =>
    fleet.hear(report, Date.now()),
  );
  let askedAt = -Infinity;
  let watchedAt = -Infinity;
  let gathering: NodeJS.Timeout | undefined;

  const askIfDue = (): void => {
    const now = performance.now();
    if (now - watchedAt > IDLE_ROUND_MS && now - askedAt < IDLE_ROUND_MS - WATCHED_ROUND_MS / 2) return;
    askedAt = now;
    bus.publish(consoleV1.ReportsWanted, {});
    gathering = setTimeout(() => fleet.closeRound(Date.now()), GATHER_MS);
  };
  const ticker = setInterval(askIfDue, WATCHED_ROUND_MS);
  askIfDue();
  return {
    hurry() {
      watchedAt = performance.now();
    },
    stop() {
      clearInterval(ticker);
      clearTimeout(gathering);
      return subscription.stop();
    },
  };
}
