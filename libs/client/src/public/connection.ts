/** The bus, as applications see it. */

import {
  type Bus,
  type Call,
  type NatsOptions,
  Status,
  StatusError,
  buildClient,
  connectNats,
  withTracing,
} from '@zonecut/bus';
import {
  type MessageType,
  type ServiceDefinition,
  cacheV1,
  codecV1,
  consoleV1,
  iteratorV1,
  scannerV1,
  translogV1,
} from '@zonecut/contracts';
import type { Client, ConnectOptions, Connection, Events } from './api.js';
import { readRequest } from './requests.ts';

/** An iterator gives up within 10 s, and its reason is worth more than DEADLINE_EXCEEDED. */
const DEFAULT_TIMEOUT_MS = 12_000;

const SERVERS = /^(?:\s*(?:nats|tls):\/\/[^\s,]+\s*(?:,|$))+$/;

const EVENTS: { readonly [E in keyof Events]: MessageType<Events[E]> } = {
  Change: scannerV1.Change,
  CutChanged: cacheV1.CutChanged,
  Flushed: cacheV1.Flushed,
  InstanceReport: consoleV1.InstanceReport,
  ShardAnnounced: cacheV1.ShardAnnounced,
};

/** What the generated declarations make of a service. */
type Methods<S extends ServiceDefinition> = {
  [M in keyof S]: {
    request: ReturnType<S[M]['request']['decode']>;
    response: ReturnType<S[M]['response']['decode']>;
  };
};

export async function connect(url: string, options: ConnectOptions = {}): Promise<Connection> {
  const { user, password, tls, replicas, name = 'zonecut-client', timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const onError = options.onError ?? ((error: Error): void => process.emitWarning(error));
  // The URL is not quoted, since it may hold a password.
  if (!SERVERS.test(url) || !url.split(',').every((each) => URL.canParse(each)))
    throw new StatusError(Status.INVALID_ARGUMENT, 'the URL must be nats://HOST[:PORT] or tls://HOST[:PORT]');
  const bus = withTracing(
    await connectNats(url, { user, password, tls, replicas, name, log: errorsTo(onError) }),
  );
  let closed: Promise<void> | undefined;
  return {
    iterator: clientOf(bus, iteratorV1.IteratorService, timeoutMs),
    codec: clientOf(bus, codecV1.CodecService, timeoutMs),
    scanner: clientOf(bus, scannerV1.ScannerService, timeoutMs),
    translog: clientOf(bus, translogV1.TranslogService, timeoutMs),
    cache: (shard) => clientOf(bus, cacheV1.CacheService, timeoutMs, shard),
    get connected() {
      return bus.connected;
    },
    async subscribe(event, listener) {
      if (!Object.hasOwn(EVENTS, event))
        throw new StatusError(Status.INVALID_ARGUMENT, `the events are ${Object.keys(EVENTS).join(', ')}`);
      return bus.subscribe(EVENTS[event], (message) => {
        Promise.resolve(message)
          .then(listener)
          .catch((cause: unknown) => onError(new Error(`a listener for ${event} failed`, { cause })));
      });
    },
    async consumeChanges(handler) {
      const queue = await bus.queue(scannerV1.Change);
      return queue.consume(async (change) => {
        await handler(change);
      });
    },
    close: () => (closed ??= bus.close()),
  };
}

function clientOf<S extends ServiceDefinition>(
  bus: Bus,
  service: S,
  usualTimeoutMs: number,
  instance?: string,
): Client<Methods<S>> {
  const exact = bus.client(service);
  const client = buildClient(service, (method, name) => async (request, options) => {
    const { timeoutMs = usualTimeoutMs, signal } = options ?? {};
    return (exact[name] as Call)(readRequest(method, request), { timeoutMs, signal, instance });
  });
  return client as unknown as Client<Methods<S>>;
}

/** The bus logs as pino does: details, then a message. */
function errorsTo(onError: (error: Error) => void): NatsOptions['log'] {
  const ignore = (): void => undefined;
  const error = (details: unknown, message?: string): void => {
    const { err: cause, reason } = details as { err?: unknown; reason?: string };
    onError(new Error([message, reason].filter(Boolean).join(': '), { cause }));
  };
  return { info: ignore, warn: ignore, error };
}
