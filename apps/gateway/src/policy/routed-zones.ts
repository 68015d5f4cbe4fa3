import type { Config } from '@zonecut/config';
import { Name } from '@zonecut/wire';

/** The stub and forward zones, other than the root: those whose servers the operator has chosen. */
export function routedZones({ stub, forward }: Config['iterator']): Name[] {
  return [...stub, ...forward].map(({ zone }) => Name.parse(zone)).filter((zone) => !zone.isRoot);
}
