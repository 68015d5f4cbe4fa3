/** How a command finds a running service: on NATS if there is one, and else at the admin address. */

import { type Client, Status, StatusError, connectNats, isUnserved } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { ServiceDefinition } from '@zonecut/contracts';
import { CommandError } from './failure.ts';
import { adminEndpoint, reachable } from './listeners.ts';
import { AbsentError, adminClient } from './reach/admin-calls.ts';

/** A failed call that `use` lets through becomes a `CommandError`; an `AbsentError` if nothing runs. */
export async function withService<S extends ServiceDefinition, T>(
  config: Config,
  service: S,
  use: (client: Client<S>) => Promise<T>,
): Promise<T> {
  const { url } = config.bus;
  try {
    if (url === undefined) return await use(adminClient(reachable(adminEndpoint(config)), service));
    const bus = await connectNats(url, { ...config.bus, name: 'zonecut-command' }).catch((error: unknown) => {
      throw error instanceof StatusError && error.status === Status.UNAVAILABLE
        ? new AbsentError(error.message)
        : error;
    });
    return await use(bus.client(service)).finally(() => bus.close());
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    throw isUnserved(error) ? new AbsentError(error.message) : new CommandError(error.message);
  }
}
