/** Finds an iterator to explain a question: the running one if there is one, and else one of our own. */

import { type Bus, Status, StatusError, connectNats, createLocalBus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { iteratorV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { type Endpoint, formatEndpoint } from '@zonecut/transport';
import { CommandError } from '../failure.ts';
import { adminEndpoint, reachable } from '../listeners.ts';
import { startServices } from '../services.ts';
import { printNote } from '../terminal.ts';
import { explainOn, postExplain } from './route.ts';

type Question = iteratorV1.ExplainRequest;
type Explanation = iteratorV1.ExplainResponse;

/** Why no running resolver could be asked. */
interface Absent {
  readonly absent: string;
}

export async function askForExplanation(config: Config, question: Question): Promise<Explanation> {
  try {
    const { url } = config.bus;
    const outcome = await (url === undefined
      ? askAdmin(reachable(adminEndpoint(config)), question)
      : askOverNats(url, question));
    if (!('absent' in outcome)) return outcome;
    printNote(`No resolver is running (${outcome.absent}); resolving in this process.`);
    return await askOwnIterator(config, question);
  } catch (error) {
    throw error instanceof StatusError ? new CommandError(error.message) : error;
  }
}

async function askOverNats(url: string, question: Question): Promise<Explanation | Absent> {
  let bus: Bus | undefined;
  try {
    bus = await connectNats(url, { name: 'zonecut-explain' });
    return await explainOn(bus, question);
  } catch (error) {
    if (error instanceof StatusError && error.status === Status.UNAVAILABLE) return { absent: error.message };
    throw error;
  } finally {
    await bus?.close();
  }
}

async function askAdmin(admin: Endpoint, question: Question): Promise<Explanation | Absent> {
  try {
    return await postExplain(admin, question);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ECONNREFUSED') return { absent: `nothing listens on ${formatEndpoint(admin)}` };
    const reason = code === 'ABORT_ERR' ? 'no reply in time' : message;
    throw new CommandError(`cannot ask the resolver at admin.listen ${formatEndpoint(admin)}: ${reason}`);
  }
}

async function askOwnIterator(config: Config, question: Question): Promise<Explanation> {
  const bus = createLocalBus();
  const services = await startServices(['cache', 'iterator'], { config, bus, telemetry: silentTelemetry() });
  try {
    return await explainOn(bus, question);
  } finally {
    await services.stop();
    await bus.close();
  }
}
