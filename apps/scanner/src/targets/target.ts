/** Where changes go. */

import type { Bus } from '@zonecut/bus';
import { type Config, ConfigError } from '@zonecut/config';
import type { scannerV1 } from '@zonecut/contracts';
import { formatEndpoint } from '@zonecut/transport';
import { Name, TextError, isDataError } from '@zonecut/wire';
import { normalise } from '../parent/delegation.ts';
import { loadKey } from '../tsig/key.ts';
import { busTarget } from './bus.ts';
import type { Channel, CheckedChange, Target } from './outcome.ts';
import { applyByUpdate } from './update.ts';

export type { Outcome, Target } from './outcome.ts';

const UPDATE_KEY = 'scanner.apply.update.key';

/** Undefined if applying is off. Contacts nobody yet. Rejects with a `ConfigError` for a bad key or certificate. */
export async function openTarget({ config, bus }: { config: Config; bus: Bus }): Promise<Target | undefined> {
  const { parent, apply } = config.scanner;
  if (apply.target === 'off') return undefined;
  if (parent === undefined) throw new ConfigError('scanner.apply.target needs scanner.parent');
  const zone = Name.parse(parent).canonical();
  const channel = await openChannel(zone, apply, bus);
  return {
    ...channel,
    async apply(change) {
      let checked: CheckedChange;
      try {
        checked = check(change, zone);
      } catch (error) {
        if (isDataError(error)) return { kind: 'refused', reason: error.message };
        throw error;
      }
      return channel.apply(checked);
    },
  };
}

/** Reads the target's key or certificates, and no more. Rejects with a `ConfigError`. */
export async function checkTargetFiles({ target, update, epp }: Config['scanner']['apply']): Promise<void> {
  if (target === 'update') await loadKey(update.key, UPDATE_KEY);
  if (target === 'epp') await (await import('./epp/connection.ts')).loadCredentials(epp);
}

async function openChannel(zone: Name, settings: Config['scanner']['apply'], bus: Bus): Promise<Channel> {
  const timeoutMs = settings.timeout * 1000;
  if (settings.target === 'bus') return busTarget(bus);
  if (settings.target === 'epp') return (await import('./epp/epp.ts')).eppTarget(settings.epp, timeoutMs);

  const { server } = settings.update;
  const key = await loadKey(settings.update.key, UPDATE_KEY);
  if (!server || !key) throw new ConfigError('scanner.apply.update needs a server and a key');
  return {
    description: `UPDATE to ${formatEndpoint(server)}`,
    setsTtl: true,
    apply: ({ before, after }) => applyByUpdate({ zone, server, key, timeoutMs }, before, after),
    stop: () => Promise.resolve(),
  };
}

/** The last guard: whatever was decided, no target is asked to empty an NS set or to touch the apex. */
function check(change: scannerV1.Change, zone: Name): CheckedChange {
  if (!change.before || !change.after) throw new TextError('the change lacks its before or its after');
  const [before, after] = [normalise(change.before), normalise(change.after)];
  if (before.domain !== after.domain) throw new TextError('the change names two domains');
  if (!Name.parse(before.domain).isBelow(zone))
    throw new TextError(`${before.domain} is not below ${zone.toString()}`);
  return { ...change, before, after };
}
