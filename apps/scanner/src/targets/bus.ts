/** For a parent that applies changes itself, and so must itself compare `before` with what it publishes. */

import type { Bus } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import type { Channel } from './outcome.ts';

/** An event reaches only those who listen at that moment, so a change counts as applied once it is queued. */
export function busTarget(bus: Bus): Channel {
  return {
    description: `the bus, as ${scannerV1.Change.subject}`,
    setsTtl: true,
    async apply(change) {
      const queue = await bus.queue(scannerV1.Change);
      await queue.push(change);
      bus.publish(scannerV1.Change, change);
      return { kind: 'applied' };
    },
    stop: () => Promise.resolve(),
  };
}
