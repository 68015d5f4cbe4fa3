/** All of a gateway's threads, handled as one. */

import { type Credentials, type ListenUrl, formatListenUrl } from '@zonecut/transport';
import type { GatewayOptions } from '../assemble.ts';
import { createLimitTables } from '../limits/tables.ts';
import type { Readings } from '../metrics.ts';
import type { PolicyData } from '../policy/load.ts';
import type { LogOutput } from '../query-log/output.ts';
import { configForEach } from './plan.ts';
import { Thread } from './thread.ts';
import { type Briefing, type Worker, startWorker } from './worker.ts';

/** Each method resolves once every thread has done it. */
export class Crew {
  constructor(
    readonly bound: readonly ListenUrl[],
    /** The main thread's comes first. */
    private readonly workers: readonly Worker[],
  ) {}

  async install(policy: PolicyData): Promise<void> {
    await Promise.all(this.workers.map(async (worker) => worker.install(policy)));
  }

  /** In turn, so that what the main thread refuses reaches no other. */
  async renew(credentials: Credentials): Promise<void> {
    for (const worker of this.workers) await worker.renew(credentials);
  }

  read(): Promise<Readings[]> {
    return Promise.all(this.workers.map(async (worker) => worker.read()));
  }

  async stop(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.stop()));
  }
}

/** Starts all of the threads or none. Throws a `ConfigError` if an address cannot be listened on. */
export async function startCrew(
  whole: GatewayOptions,
  count: number,
  briefing: Briefing,
  queryLog: LogOutput | undefined,
): Promise<Crew> {
  const options = { ...whole, config: configForEach(whole.config, count) };
  const sharedLimits = count > 1 ? createLimitTables() : undefined;
  const main = await startWorker(
    options,
    { thread: 0, listen: whole.config.gateway.listen, sharedLimits },
    briefing,
    queryLog,
  );
  const { bound } = main;
  // A QUIC connection may change its address, and the kernel would then hand it to another thread.
  const listen = bound.filter(({ protocol }) => protocol !== 'quic').map(formatListenUrl);
  const threads = Array.from({ length: count - 1 }, (_, index) => new Thread(index + 1, options, queryLog));
  try {
    await Promise.all(threads.map((thread) => thread.start({ listen, bound, sharedLimits }, briefing)));
  } catch (error) {
    await Promise.all([main.stop(), ...threads.map((thread) => thread.end())]);
    throw error;
  }
  return new Crew(bound, [main, ...threads]);
}
