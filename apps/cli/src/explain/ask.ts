/** Finds an iterator to explain a question: the running one if there is one, and else one of our own. */

import { type Client, StatusError, createLocalBus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { iteratorV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { CommandError } from '../failure.ts';
import { withService } from '../reach.ts';
import { AbsentError, COMMAND_TIMEOUT_MS } from '../reach/admin-calls.ts';
import { startServices } from '../services.ts';
import { printNote } from '../terminal.ts';

type Iterator = Client<typeof iteratorV1.IteratorService>;
type Explanation = iteratorV1.ExplainResponse;

export async function askForExplanation(
  config: Config,
  question: iteratorV1.ExplainRequest,
): Promise<Explanation> {
  const ask = (iterator: Iterator): Promise<Explanation> =>
    iterator.explain(question, { timeoutMs: COMMAND_TIMEOUT_MS });
  try {
    return await withService(config, iteratorV1.IteratorService, ask);
  } catch (error) {
    if (!(error instanceof AbsentError)) throw error;
    printNote(`No resolver is running (${error.message}); resolving in this process.`);
    return withOwnIterator(config, ask);
  }
}

async function withOwnIterator<T>(config: Config, use: (iterator: Iterator) => Promise<T>): Promise<T> {
  const bus = createLocalBus();
  const services = await startServices(['cache', 'iterator'], { config, bus, telemetry: silentTelemetry() });
  try {
    return await use(bus.client(iteratorV1.IteratorService));
  } catch (error) {
    throw error instanceof StatusError ? new CommandError(error.message) : error;
  } finally {
    await services.stop();
    await bus.close();
  }
}
