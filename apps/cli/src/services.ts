/** The one place where the services are put together. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config, ConfigError } from '@zonecut/config';
import { type ServiceDefinition, iteratorV1, scannerV1, translogV1 } from '@zonecut/contracts';
import type { LocalCall, Route, Telemetry } from '@zonecut/telemetry';
import { quote } from '@zonecut/wire';
import { whyStateIsUnsaved } from './data-dir.ts';
import { CommandError } from './failure.ts';
import { adminRoutes } from './reach/admin-calls.ts';
import { unheardChanges } from './scan/target-bus.ts';

/** In the order of starting: each after those that it calls. They stop in reverse, the gateway first. */
export const SERVICE_NAMES = [
  'authority',
  'codec',
  'cache',
  'translog',
  'iterator',
  'scanworker',
  'scanner',
  'console',
  'gateway',
] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

export interface Surroundings {
  readonly config: Config;
  readonly bus: Bus;
  readonly telemetry: Telemetry;
  /** Set by `zonecut run`, and not by a command that needs services for a moment. */
  readonly isDaemon?: boolean;
}

export interface RunningServices extends Stoppable {
  /** The URLs on which the gateway listens, if it is among them. */
  readonly listeners: readonly string[];
  /** What they publish on the admin address. */
  readonly folders: readonly (readonly [string, Route])[];
  readonly localCalls: readonly (readonly [string, LocalCall])[];
  /** Resolves with the reason if the only service stops for good. One among several is just logged. */
  readonly halted: Promise<ConfigError>;
  /** Has them read their files again. False if none has any to read. */
  reload(): boolean;
}

interface RunningService extends Stoppable {
  readonly listeners?: readonly string[];
  readonly folder?: readonly [string, Route];
  readonly halted?: Promise<ConfigError>;
  reload?(): void;
}

type Starter = (surroundings: Surroundings) => Promise<RunningService>;

/** A process loads the code of only those that it runs. */
const STARTERS: Record<ServiceName, () => Promise<Starter>> = {
  authority: async () => (await import('@zonecut/authority')).startAuthority,
  codec: async () => (await import('@zonecut/codec')).startCodec,
  cache: async () => (await import('@zonecut/cache')).startCache,
  translog: async () => (await import('@zonecut/translog')).startTranslog,
  iterator: async () => (await import('@zonecut/iterator')).startIterator,
  scanworker: async () => (await import('@zonecut/scanner')).startScanWorker,
  scanner: async () => (await import('@zonecut/scanner')).startCoordinator,
  console: async () => (await import('@zonecut/console')).startConsole,
  gateway: async () => (await import('@zonecut/gateway')).startGateway,
};

/** The calls that commands on the same host may make through the admin address. */
const COMMANDED: Partial<Record<ServiceName, ServiceDefinition>> = {
  iterator: iteratorV1.IteratorService,
  scanner: scannerV1.ScannerService,
};

/** A resolver is whole without these. */
export const OPTIONAL_SERVICES: readonly ServiceName[] = [
  'authority',
  'translog',
  'scanworker',
  'scanner',
  'console',
];

/** These have something to serve with no other service in reach. */
const SELF_SUFFICIENT: readonly ServiceName[] = ['authority', 'translog'];

/** Without NATS, any other needs a whole resolver or a whole scanner in its process. */
const RESOLVER: readonly ServiceName[] = ['iterator', 'gateway'];
const SCANNER: readonly ServiceName[] = ['iterator', 'scanworker', 'scanner'];

/** The named services in the order of starting; all that are configured if none is named. */
export function selectServices(names: readonly string[], config: Config): ServiceName[] {
  const unknown = names.find((name) => !SERVICE_NAMES.some((known) => known === name));
  if (unknown !== undefined)
    throw new CommandError(`${quote(unknown)} is not a service; choose from ${SERVICE_NAMES.join(', ')}`);

  const hasZones = config.authority.zones.length > 0;
  if (names.includes('authority') && !hasZones)
    throw new CommandError('authority has nothing to serve; list zones in authority.zones');

  const hasParent = config.scanner.parent !== undefined;
  if (names.includes('scanner') && !hasParent)
    throw new CommandError("scanner has nothing to scan; set scanner.parent to the parent zone's name");

  const isConfigured: Partial<Record<ServiceName, boolean>> = {
    authority: hasZones,
    translog: config.translog.enabled,
    scanworker: hasParent,
    scanner: hasParent,
    console: config.console.enabled,
  };
  const selected = SERVICE_NAMES.filter((name) =>
    names.length === 0 ? (isConfigured[name] ?? true) : names.includes(name),
  );
  const onBus = selected.filter((name) => !SELF_SUFFICIENT.includes(name));
  const scans = selected.includes('scanner') || selected.includes('scanworker');
  const missing = (scans ? SCANNER : RESOLVER).filter((name) => !selected.includes(name));
  if (config.bus.url === undefined && scans && config.scanner.apply.target === 'bus') throw unheardChanges();
  if (config.bus.url === undefined && onBus.length > 0 && missing.length > 0) {
    const advice = `set bus.url to reach other processes, or also name ${missing.join(' and ')}`;
    throw new CommandError(`${onBus.join(' and ')} cannot work alone: ${advice}`);
  }
  return selected;
}

/** If one fails to start, those before it are stopped again. */
export async function startServices(
  names: readonly ServiceName[],
  surroundings: Surroundings,
): Promise<RunningServices> {
  const { config, bus, telemetry } = surroundings;
  const unsaved = names.includes('iterator') ? await whyStateIsUnsaved(config) : undefined;
  if (unsaved) telemetry.log.warn(unsaved);

  // No other process can take what is queued in this one, so without a log it would only pile up.
  if (config.bus.url === undefined && !names.includes('translog'))
    await (await bus.queue(translogV1.Entry)).consume(() => Promise.resolve());

  const running: RunningService[] = [];
  const stop = async (): Promise<void> => {
    for (const service of running.toReversed()) await service.stop();
  };
  try {
    for (const service of names) {
      const log = telemetry.log.child({ service });
      const start = await STARTERS[service]();
      running.push(await start({ ...surroundings, telemetry: { ...telemetry, log } }));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  const reload = (): boolean => {
    for (const service of running) service.reload?.();
    return running.some((service) => 'reload' in service);
  };
  const halted = new Promise<ConfigError>((resolve) => {
    const report =
      running.length === 1 ? resolve : ({ message }: ConfigError) => telemetry.log.error(message);
    for (const service of running) void service.halted?.then(report);
  });
  return {
    listeners: running.flatMap(({ listeners = [] }) => listeners),
    folders: running.flatMap(({ folder }) => (folder ? [folder] : [])),
    localCalls: names.flatMap((name) => adminRoutes(bus, COMMANDED[name] ?? {})),
    halted,
    reload,
    stop,
  };
}
