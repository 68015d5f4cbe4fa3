/** A further thread, as the main thread sees it. */

import { Worker as NodeWorker } from 'node:worker_threads';
import type { Stoppable } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import { type Telemetry, traceIdentity } from '@zonecut/telemetry';
import type { Credentials } from '@zonecut/transport';
import type { GatewayOptions } from '../assemble.ts';
import type { Readings } from '../metrics.ts';
import type { PolicyData } from '../policy/load.ts';
import type { LogOutput } from '../query-log/output.ts';
import { relayCalls, relayEvents } from './bus-bridge.ts';
import { Link } from './link.ts';
import type { FurtherThread, MainThread } from './protocol.ts';
import type { Briefing, Place, Worker } from './worker.ts';

/** Half of the time that Prometheus gives a scrape. A thread that takes longer is shown as it last was. */
const READ_TIMEOUT_MS = 5000;

export class Thread implements Worker {
  // In the bundle this is the launcher, whose program calls `runGatewayThread` when it is not the main thread.
  private readonly thread = new NodeWorker(new URL(import.meta.url));
  private readonly link: Link<FurtherThread>;
  private subscriptions: readonly Stoppable[] = [];
  private lastRead: Readings = {};
  private isEnding = false;
  private stopped: Promise<void> | undefined;

  constructor(
    private readonly number: number,
    private readonly options: GatewayOptions,
    private readonly queryLog: LogOutput | undefined,
  ) {
    // An error in a line has been serialised already.
    const log = options.telemetry.log.child(
      { thread: number },
      { serializers: { err: (err: unknown) => err } },
    );
    this.link = new Link(this.thread, {
      call: relayCalls(options.bus),
      log: (line) => logAgain(line, log),
      logQueries: (entries) => entries.forEach((entry) => queryLog?.write(entry)),
    } satisfies MainThread);
    this.thread.on('error', (error) => this.died(error.message, error));
    this.thread.on('exit', (code) => this.died(`it exited with code ${code}`));
  }

  /** Throws a `ConfigError` if it cannot listen. */
  async start(place: Omit<Place, 'thread'>, briefing: Briefing): Promise<void> {
    const { bus, config } = this.options;
    this.subscriptions = await relayEvents(bus, (...event) => void this.link.call('hear', ...event));
    try {
      await this.link.call(
        'start',
        config,
        { ...place, thread: this.number },
        briefing,
        this.queryLog !== undefined,
        traceIdentity(),
      );
    } catch (cause) {
      throw new ConfigError(
        `gateway.workers: thread ${this.number} cannot start: ${(cause as Error).message}`,
        { cause },
      );
    }
  }

  async install(policy: PolicyData): Promise<void> {
    if (!this.stopped) await this.link.call('install', policy);
  }

  async renew(credentials: Credentials): Promise<void> {
    if (!this.stopped) await this.link.call('renew', credentials);
  }

  async read(): Promise<Readings> {
    if (this.isEnding) return this.lastRead;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, READ_TIMEOUT_MS);
      void this.link.call('read').then((readings) => {
        this.lastRead = readings;
        clearTimeout(timer);
        resolve();
      });
    });
    return this.lastRead;
  }

  stop(): Promise<void> {
    return (this.stopped ??= this.link.call('stop').then(() => this.end()));
  }

  /** At once, whatever it has in hand. */
  async end(): Promise<void> {
    this.isEnding = true;
    await Promise.all(this.subscriptions.map((subscription) => subscription.stop()));
    await this.thread.terminate();
  }

  /** Nothing catches this, so the process ends: the thread's UDP sockets stay open, and would swallow its clients. */
  private died(reason: string, cause?: Error): void {
    if (!this.isEnding) throw new Error(`gateway thread ${this.number} has died: ${reason}`, { cause });
  }
}

interface Line extends Record<string, unknown> {
  readonly level: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';
  readonly msg: string;
}

const STAMPED_AGAIN = new Set(['time', 'host', 'pid']);

function logAgain(line: string, log: Telemetry['log']): void {
  const { level, msg, ...fields } = JSON.parse(line) as Line;
  log[level](Object.fromEntries(Object.entries(fields).filter(([key]) => !STAMPED_AGAIN.has(key))), msg);
}
