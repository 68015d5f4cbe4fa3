/** The one place where the services are put together. */

import type { Bus, Stoppable } from '@zonecut/bus';
import { startCache } from '@zonecut/cache';
import { startCodec } from '@zonecut/codec';
import type { Config } from '@zonecut/config';
import { startGateway } from '@zonecut/gateway';
import { startIterator } from '@zonecut/iterator';
import type { Telemetry } from '@zonecut/telemetry';
import { quote } from '@zonecut/wire';
import { whyStateIsUnsaved } from './data-dir.ts';
import { CommandError } from './failure.ts';

/** In the order of starting: each after those that it calls. They stop in reverse, the gateway first. */
export const SERVICE_NAMES = ['codec', 'cache', 'iterator', 'gateway'] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

export interface Surroundings {
  readonly config: Config;
  readonly bus: Bus;
  readonly telemetry: Telemetry;
}

export interface RunningServices extends Stoppable {
  /** The URLs on which the gateway listens, if it is among them. */
  readonly listeners: readonly string[];
}

interface RunningService extends Stoppable {
  readonly listeners?: readonly string[];
}

const STARTERS: Record<ServiceName, (surroundings: Surroundings) => Promise<RunningService>> = {
  codec: startCodec,
  cache: startCache,
  iterator: startIterator,
  gateway: startGateway satisfies (surroundings: Surroundings) => Promise<RunningServices>,
};

/** Without these two in one process, no query could come in, or none be resolved. */
const NEEDED_WITHOUT_NATS: readonly ServiceName[] = ['iterator', 'gateway'];

/** The named services in the order of starting; all of them if none is named. */
export function selectServices(names: readonly string[], config: Config): ServiceName[] {
  const unknown = names.find((name) => !SERVICE_NAMES.some((known) => known === name));
  if (unknown !== undefined)
    throw new CommandError(`${quote(unknown)} is not a service; choose from ${SERVICE_NAMES.join(', ')}`);

  const selected = SERVICE_NAMES.filter((name) => names.length === 0 || names.includes(name));
  const missing = NEEDED_WITHOUT_NATS.filter((name) => !selected.includes(name));
  if (config.bus.url === undefined && missing.length > 0) {
    const advice = `set bus.url to reach other processes, or also name ${missing.join(' and ')}`;
    throw new CommandError(`${selected.join(' and ')} cannot work alone: ${advice}`);
  }
  return selected;
}

/** If one fails to start, those before it are stopped again. */
export async function startServices(
  names: readonly ServiceName[],
  { config, bus, telemetry }: Surroundings,
): Promise<RunningServices> {
  const unsaved = names.includes('iterator') ? await whyStateIsUnsaved(config) : undefined;
  if (unsaved) telemetry.log.warn(unsaved);

  const running: RunningService[] = [];
  const stop = async (): Promise<void> => {
    for (const service of running.toReversed()) await service.stop();
  };
  try {
    for (const service of names) {
      const log = telemetry.log.child({ service });
      running.push(await STARTERS[service]({ config, bus, telemetry: { ...telemetry, log } }));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { listeners: running.flatMap(({ listeners = [] }) => listeners), stop };
}
