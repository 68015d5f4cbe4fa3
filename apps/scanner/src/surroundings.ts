import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';

export interface Surroundings {
  readonly config: Config;
  readonly bus: Bus;
  readonly telemetry: Telemetry;
}
