/** The bus within one process: a call is a function call, and nothing is serialised. */

import type { MessageType, MethodDefinition, ServiceDefinition } from '@zonecut/contracts';
import type { Bus, CallOptions, Client, Handlers, Queue, Stoppable } from '../bus.ts';
import {
  DEFAULT_TIMEOUT_MS,
  type Handler,
  bindHandlers,
  buildClient,
  busClosed,
  checkWanted,
  subjectOf,
  unserved,
  withinDeadline,
} from '../calls.ts';
import { type BusLog, Faults } from '../faults.ts';
import { Registrations, WorkInHand } from '../stopping.ts';
import { MemoryQueue } from './memory-queue.ts';
import { Roster } from './roster.ts';

interface Server {
  readonly handler: Handler;
  readonly work: WorkInHand;
}

/** A method is nearly always called at the same instance as the last time. */
class Subjects {
  private last: { readonly instance: string | undefined; readonly subject: string } | undefined;

  constructor(private readonly method: MethodDefinition) {}

  of(instance: string | undefined): string {
    if (!this.last || this.last.instance !== instance)
      this.last = { instance, subject: subjectOf(this.method, instance) };
    return this.last.subject;
  }
}

export function createLocalBus(log?: BusLog): Bus {
  return new LocalBus(new Faults(log));
}

class LocalBus implements Bus {
  connected = true;

  private readonly servers = new Roster<Server>();
  private readonly subscribers = new Roster<{ readonly listener: (event: never) => void }>();
  private readonly queues = new Map<string, Queue<unknown>>();
  private readonly registrations = new Registrations();

  constructor(private readonly faults: Faults) {}

  client<S extends ServiceDefinition>(service: S): Client<S> {
    return buildClient(service, (method) => {
      const subjects = new Subjects(method);
      return (request, options) => this.call(subjects, request, options);
    });
  }

  serve<S extends ServiceDefinition>(
    service: S,
    handlers: Handlers<S>,
    { instance }: { readonly instance?: string } = {},
  ): Promise<Stoppable> {
    return this.whileOpen(() => {
      const work = new WorkInHand();
      const withdrawals = bindHandlers(service, handlers).map(({ method, handler }) =>
        this.servers.add(subjectOf(method, instance), { handler, work }),
      );
      return this.registrations.add(() => {
        for (const withdraw of withdrawals) withdraw();
        return work.done();
      });
    });
  }

  publish<T>({ subject }: MessageType<T>, event: T): void {
    for (const { listener } of this.subscribers.all(subject)) {
      try {
        listener(event as never);
      } catch (error) {
        this.faults.report(subject, 'an event could not be handled', error);
      }
    }
  }

  subscribe<T>({ subject }: MessageType<T>, listener: (event: T) => void): Promise<Stoppable> {
    return this.whileOpen(() => this.registrations.add(this.subscribers.add(subject, { listener })));
  }

  queue<T>({ subject }: MessageType<T>): Promise<Queue<T>> {
    return this.whileOpen(() => {
      const queue = this.queues.get(subject) ?? this.createQueue(subject);
      return queue as Queue<T>;
    });
  }

  async close(): Promise<void> {
    await this.registrations.stopAll();
    this.connected = false;
  }

  private async call(subjects: Subjects, request: unknown, options?: CallOptions): Promise<unknown> {
    const subject = subjects.of(options?.instance);
    const timeoutMs = options?.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    checkWanted(subject, timeoutMs, options?.signal);
    const server = this.servers.next(subject);
    if (!server) throw this.connected ? unserved(subject) : busClosed();
    try {
      const outcome = server.handler(request, { deadline: Date.now() + timeoutMs });
      // A handler that answers at once, as the cache does, needs no timer.
      if (!(outcome instanceof Promise)) return outcome;
      const response = withinDeadline<unknown>(subject, outcome, timeoutMs, options?.signal);
      server.work.add(response);
      return await response;
    } catch (error) {
      throw this.faults.ofHandler(subject, error);
    }
  }

  private createQueue(subject: string): Queue<unknown> {
    const messages = new MemoryQueue(subject, this.faults);
    const queue: Queue<unknown> = {
      push: (message) => this.whileOpen(() => messages.push(message)),
      consume: (handler) => this.whileOpen(() => this.registrations.add(messages.consume(handler))),
    };
    this.queues.set(subject, queue);
    return queue;
  }

  /** Acts at once, and reports a failure as a rejection, as a bus with a network must. */
  private whileOpen<T>(action: () => T): Promise<T> {
    return this.connected ? new Promise((resolve) => resolve(action())) : Promise.reject(busClosed());
  }
}
