import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { busTarget } from './bus.ts';
import type { Target } from './outcome.ts';

export type { Outcome, Target } from './outcome.ts';

/** Undefined if applying is off. Contacts nobody yet. Rejects with a `ConfigError` for a bad key or certificate. */
export async function openTarget({ config, bus }: { config: Config; bus: Bus }): Promise<Target | undefined> {
  return config.scanner.apply.target === 'bus' ? busTarget(bus) : undefined;
}
