/** The life of a `zonecut run` process: start, serve until a signal, drain. */

import { type Bus, Status, StatusError, createLocalBus, waitForNats, withTracing } from '@zonecut/bus';
import { type Config, ConfigError } from '@zonecut/config';
import { createLog, createMetrics, standardLogOutput, startTracing } from '@zonecut/telemetry';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { adminEndpoint, digLine } from '../listeners.ts';
import { OPTIONAL_SERVICES, SERVICE_NAMES, type ServiceName, startServices } from '../services.ts';
import { printNote } from '../terminal.ts';
import { Readiness, startAdmin } from './admin.ts';
import { startReporter } from './reporter.ts';
import { superviseProcess } from './signals.ts';
import { tuneV8 } from './v8-tuning.ts';

export async function runDaemon(
  names: readonly ServiceName[],
  config: Config,
  version: string,
  announce: (hint: string, bus: Bus) => Promise<void> | void = announceOnTerminal,
): Promise<void> {
  const logOutput = standardLogOutput();
  const log = createLog(config.log.level, logOutput);
  const drainDelayMs = config.admin.drainDelay * 1000;
  let reload = (): boolean => false;
  const signal = superviseProcess(log, drainDelayMs, () => reload());
  const stopAsked = once(signal, 'abort');
  const isWhole = SERVICE_NAMES.every((name) => OPTIONAL_SERVICES.includes(name) || names.includes(name));
  const serviceName = isWhole ? 'zonecut' : `zonecut-${names.join('-')}`;
  const tracing = await startTracing({ serviceName, version, log });
  const metrics = createMetrics(log);
  logOutput.reportTo(metrics.meter);
  const readiness = new Readiness(signal);
  const admin = await startAdmin(adminEndpoint(config), { log, metrics, readiness, version });

  const plainBus = await openBus(config, serviceName, log, signal);
  if (!plainBus) return;
  const bus = tracing ? withTracing(plainBus) : plainBus;
  const services = await startServices(names, {
    // With port 0, only now is it known which port this is.
    config: { ...config, admin: { ...config.admin, listen: admin.listen } },
    bus,
    telemetry: { log, meter: metrics.meter },
    isDaemon: true,
  }).catch((error: unknown) => {
    // As when a service needs a queue, and NATS has no JetStream.
    throw error instanceof StatusError ? new ConfigError(error.message) : error;
  });
  for (const call of services.localCalls) admin.localCalls.set(...call);
  for (const folder of services.folders) admin.folders.set(...folder);
  reload = () => services.reload();

  // A service that halted as it started has said so by the next turn, and the process is then never ready.
  let failure = await Promise.race([services.halted, nextTurn(undefined)]);
  if (!failure) {
    readiness.startedOn(bus);
    const identity = { admin: admin.listen, version, services: names };
    const reporter = await startReporter(identity, { bus, metrics, readiness });
    const hint = services.listeners.length > 0 ? `; try: ${digLine(services.listeners)}` : '';
    log.info({ version, services: names, admin: admin.listen }, `ready${hint}`);
    await announce(hint, bus);
    tuneV8();
    failure = await Promise.race([services.halted, stopAsked.then(() => sleep(drainDelayMs, undefined))]);
    await reporter.stop();
  }
  await services.stop();
  await bus.close();
  await tracing?.stop();
  await admin.stop();
  if (failure) throw failure;
  log.info('stopped');
}

function announceOnTerminal(hint: string): void {
  if (process.stderr.isTTY) printNote(`Zonecut is ready${hint}`);
}

/** Undefined if the process is told to stop while it waits for NATS. */
async function openBus(
  config: Config,
  name: string,
  log: Logger,
  signal: AbortSignal,
): Promise<Bus | undefined> {
  if (config.bus.url === undefined) return createLocalBus(log);
  try {
    return await waitForNats(config.bus.url, { ...config.bus, name, log, signal });
  } catch (error) {
    if (signal.aborted) return undefined;
    if (error instanceof StatusError && error.status === Status.UNAUTHENTICATED)
      throw new ConfigError(
        `${error.message}; correct them in ${config.bus.user ? 'bus.user and its password' : 'bus.url'}`,
      );
    if (error instanceof StatusError && error.status === Status.FAILED_PRECONDITION)
      throw new ConfigError(error.message);
    throw error;
  }
}
