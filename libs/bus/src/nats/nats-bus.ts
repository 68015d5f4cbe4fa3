/** The bus between processes: protobuf on NATS subjects. */

import type { MessageType, ServiceDefinition } from '@zonecut/contracts';
import type { Bus, Client, Handlers, Queue, Stoppable } from '../bus.ts';
import { bindHandlers, buildClient, subjectOf } from '../calls.ts';
import { Faults } from '../faults.ts';
import { Status } from '../status.ts';
import { Registrations, WorkInHand } from '../stopping.ts';
import { Caller } from './caller.ts';
import type { NatsOptions } from './connect.ts';
import { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';
import { Responder } from './responder.ts';

/** Every server of a subject is in this queue group, so each call goes to one of them. */
const QUEUE_GROUP = 'zonecut';

export class NatsBus implements Bus {
  private readonly caller: Caller;
  private readonly registrations = new Registrations();

  private constructor(
    private readonly link: Link,
    private readonly faults: Faults,
    private readonly replicas: number,
  ) {
    this.caller = new Caller(link);
  }

  static async open(url: string, options: NatsOptions): Promise<NatsBus> {
    return new NatsBus(await Link.open(url, options), new Faults(options.log), options.replicas ?? 1);
  }

  get connected(): boolean {
    return this.link.up;
  }

  client<S extends ServiceDefinition>(service: S): Client<S> {
    return buildClient(service, (method) => (request, options) => this.caller.call(method, request, options));
  }

  async serve<S extends ServiceDefinition>(
    service: S,
    handlers: Handlers<S>,
    { instance }: { readonly instance?: string } = {},
  ): Promise<Stoppable> {
    const work = new WorkInHand();
    const drains = bindHandlers(service, handlers).map(({ method, handler }) => {
      const responder = new Responder(this.link, this.faults, method, handler);
      const subject = subjectOf(method, instance);
      return this.link.listen(subject, QUEUE_GROUP, (request) => work.add(responder.answer(request)));
    });
    return this.register(async () => {
      await Promise.all(drains.map((drain) => drain()));
      await work.done();
    });
  }

  publish<T>(type: MessageType<T>, event: T): void {
    if (!this.link.up) return;
    try {
      this.link.send(type.subject, encodePayload(type, event, Status.INVALID_ARGUMENT));
    } catch (error) {
      this.faults.report(type.subject, 'an event could not be sent', error);
    }
  }

  async subscribe<T>(type: MessageType<T>, listener: (event: T) => void): Promise<Stoppable> {
    const drain = this.link.listen(type.subject, undefined, ({ data }) => {
      try {
        listener(decodePayload(type, data, Status.INVALID_ARGUMENT));
      } catch (error) {
        this.faults.report(type.subject, 'an event could not be handled', error);
      }
    });
    return this.register(drain);
  }

  async queue<T>(type: MessageType<T>): Promise<Queue<T>> {
    const { openQueue } = await import('./jetstream-queue.ts');
    const { link, faults, registrations, replicas } = this;
    return openQueue(type, { link, faults, registrations, replicas });
  }

  async close(): Promise<void> {
    await this.registrations.stopAll();
    await this.link.close();
  }

  /** Resolves once the server knows of the subscriptions that `stop` ends. */
  private async register(stop: () => Promise<void>): Promise<Stoppable> {
    const registration = this.registrations.add(stop);
    await this.link.settle();
    return registration;
  }
}
