/** Which zones have yet to give their own NS sets. */

import type { Name } from '@zonecut/wire';
import type { Delegation } from '../delegation.ts';
import type { Resolution } from '../resolution.ts';

export function needsChildCheck({ shared }: Resolution, { zone, deleg, childServers }: Delegation): boolean {
  return shared.config.iterator.revalidation !== 'off' && !zone.isRoot && !deleg && !childServers;
}

/** In strict mode, what such a zone has said may yet be discarded. */
export function isTentative(resolution: Resolution, zone: Name): boolean {
  const { config, memory } = resolution.shared;
  if (config.iterator.revalidation !== 'strict') return false;
  const delegation = memory.working.delegations.closest(zone, resolution.startedAt);
  return delegation !== undefined && needsChildCheck(resolution, delegation);
}
