import { type Bus, connectNats } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { CommandError } from '../failure.ts';

/** The bus for `scanner.apply.target: bus`. Within this process, nobody would hear of a change. */
export async function withTargetBus<T>(config: Config, own: Bus, use: (bus: Bus) => Promise<T>): Promise<T> {
  if (config.scanner.apply.target !== 'bus') return use(own);
  if (config.bus.url === undefined) throw unheardChanges();
  const bus = await connectNats(config.bus.url, { ...config.bus, name: 'zonecut-scan' });
  return use(bus).finally(() => bus.close());
}

export function unheardChanges(): CommandError {
  return new CommandError('scanner.apply.target is bus, and no other process could hear it; set bus.url');
}
