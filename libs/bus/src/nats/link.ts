/** One connection to NATS, which reconnects for ever and knows whether it is up. */

import {
  AuthorizationError,
  InvalidArgumentError,
  type Msg,
  type NatsConnection,
  PermissionViolationError,
  type PublishOptions,
  TimeoutError,
  connect,
} from '@nats-io/transport-node';
import { EventEmitter, once } from 'node:events';
import { busClosed } from '../calls.ts';
import type { BusLog } from '../faults.ts';
import { Status, StatusError, messageOf } from '../status.ts';
import { accessTo } from './access.ts';
import type { NatsOptions } from './connect.ts';

/** Long enough for TLS across a continent, and short enough to try the next server soon. */
const DIAL_TIMEOUT_MS = 3000;
const RECONNECT_WAIT_MS = 250;

/** A server that vanishes without closing its socket is given up within three intervals. */
const PING_INTERVAL_MS = 1500;
const MAX_UNANSWERED_PINGS = 2;

/** Stops a subscription, once the messages already on their way have been delivered. */
export type Drain = () => Promise<void>;

export class Link extends EventEmitter<{ up: []; down: [StatusError]; forbidden: [subject: string] }> {
  /** Why nothing can be sent now. */
  private outage: StatusError | undefined;

  private constructor(
    readonly connection: NatsConnection,
    readonly inboxPrefix: string | undefined,
    private readonly log: BusLog | undefined,
  ) {
    super();
    void this.watch();
  }

  /** Tries each server once. Rejects with UNAUTHENTICATED or UNAVAILABLE. */
  static async open(url: string, { name, log, ...settings }: NatsOptions): Promise<Link> {
    const options = await accessTo(url, settings);
    try {
      const connection = await connect({
        ...options,
        name,
        timeout: DIAL_TIMEOUT_MS,
        maxReconnectAttempts: -1,
        reconnectTimeWait: RECONNECT_WAIT_MS,
        ignoreAuthErrorAbort: true,
        pingInterval: PING_INTERVAL_MS,
        maxPingOut: MAX_UNANSWERED_PINGS,
        noAsyncTraces: true,
        // Leaves host names to the system, which also reads /etc/hosts. DNS may be this very process.
        resolve: false,
      });
      log?.info({ server: connection.getServer() }, 'connected to NATS');
      return new Link(connection, options.inboxPrefix, log);
    } catch (error) {
      const where = `NATS at ${options.servers.join(', ')}`;
      // In TLS 1.3 a certificate is refused after the handshake, and the library misses the alert.
      const hint =
        options.tls && error instanceof TimeoutError ? '; does it want another client certificate?' : '';
      throw error instanceof AuthorizationError
        ? new StatusError(Status.UNAUTHENTICATED, `${where} refused the credentials`)
        : new StatusError(Status.UNAVAILABLE, `cannot reach ${where}: ${messageOf(error)}${hint}`);
    }
  }

  get up(): boolean {
    return this.outage === undefined;
  }

  checkUp(): void {
    if (this.outage) throw this.outage;
  }

  /** Throws UNAVAILABLE rather than buffer while disconnected, and RESOURCE_EXHAUSTED past max_payload. */
  send(subject: string, payload: Uint8Array, options?: PublishOptions): void {
    this.checkUp();
    try {
      this.connection.publish(subject, payload, options);
    } catch (error) {
      throw this.explain(error, payload);
    }
  }

  /** The `StatusError` for a failure to send this payload. */
  explain(error: unknown, payload: Uint8Array): StatusError {
    if (error instanceof InvalidArgumentError && error.message.includes('max_payload')) {
      const limit = `NATS's max_payload of ${this.connection.info?.max_payload ?? 0}`;
      const message = `a message of ${payload.length} bytes and its headers exceeds ${limit}`;
      return new StatusError(Status.RESOURCE_EXHAUSTED, message);
    }
    return new StatusError(Status.UNAVAILABLE, `cannot send to NATS: ${messageOf(error)}`);
  }

  /** The subscription outlasts reconnections. Those with the same `queue` share the messages. */
  listen(subject: string, queue: string | undefined, receive: (message: Msg) => void): Drain {
    if (this.connection.isClosed()) throw busClosed();
    const subscription = this.connection.subscribe(subject, {
      queue,
      callback: (error, message) => {
        if (error) this.log?.error({ subject, reason: error.message }, 'NATS ended a subscription');
        else receive(message);
      },
    });
    return async () => {
      if (this.up && !subscription.isClosed()) await subscription.drain();
      else subscription.unsubscribe();
    };
  }

  /** Resolves once the server has everything sent so far, however long it is away. */
  async settle(): Promise<void> {
    while (!(await this.flush())) {
      if (this.connection.isClosed()) throw busClosed();
      if (!this.up) await once(this, 'up');
    }
  }

  async close(): Promise<void> {
    await this.flush();
    this.fail(busClosed());
    await this.connection.close();
    // Wakes whoever waits in `settle`, to find the connection closed.
    this.emit('up');
  }

  private async flush(): Promise<boolean> {
    if (!this.up) return false;
    return this.connection.flush().then(
      () => true,
      () => false,
    );
  }

  private fail(outage: StatusError): void {
    this.outage = outage;
    this.emit('down', outage);
  }

  private async watch(): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === 'disconnect') {
        this.log?.warn({ server: status.server }, 'lost NATS; reconnecting');
        this.fail(new StatusError(Status.UNAVAILABLE, 'NATS is not connected'));
      } else if (status.type === 'reconnect') {
        this.log?.info({ server: status.server }, 'reconnected to NATS');
        this.outage = undefined;
        this.emit('up');
      } else if (status.type === 'error') {
        const { error } = status;
        this.log?.error({ reason: error.message }, 'NATS reported an error');
        if (error instanceof PermissionViolationError && error.operation === 'publish')
          this.emit('forbidden', error.subject);
      }
    }
  }
}
