/** The events that make hot answers void. */

import type { Bus, Stoppable } from '@zonecut/bus';
import { cacheV1 } from '@zonecut/contracts';
import { Name, attempt } from '@zonecut/wire';
import type { Changes } from './changes.ts';

export async function followChanges(bus: Bus, changes: Changes): Promise<Stoppable> {
  function note(wire: Uint8Array | string | undefined, reach: 'name' | 'subtree'): void {
    const name = wire && attempt(() => Name.fromWire(wire));
    if (name) changes.note(name, reach);
  }
  const subscriptions = await Promise.all([
    bus.subscribe(cacheV1.CutChanged, ({ mark }) => note(mark?.zone, 'subtree')),
    bus.subscribe(cacheV1.Flushed, ({ name, subtree }) => note(name, subtree ? 'subtree' : 'name')),
  ]);
  return {
    async stop() {
      await Promise.all(subscriptions.map((subscription) => subscription.stop()));
    },
  };
}
