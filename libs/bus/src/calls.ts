/** What a call means, whichever bus carries it. */

import type { MethodDefinition, ServiceDefinition } from '@zonecut/contracts';
import type { CallContext, CallOptions, Client } from './bus.ts';
import { Status, StatusError } from './status.ts';

/** For calls that set none. A DNS client gives up after about as long. */
export const DEFAULT_TIMEOUT_MS = 5000;

/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** One token of a NATS subject, with room for a host name and an address. */
const INSTANCE_NAME = /^[\w-]{1,255}$/;

export type Call = (request: unknown, options?: CallOptions) => Promise<unknown>;
export type Handler = (request: unknown, context: CallContext) => unknown;

/** Makes one function for each method of a service. */
export function buildClient<S extends ServiceDefinition>(
  service: S,
  build: (method: MethodDefinition, name: keyof S) => Call,
): Client<S> {
  const calls = Object.entries(service).map(([name, method]) => [name, build(method, name)]);
  return Object.fromEntries(calls) as Client<S>;
}

/** Pairs each method of a service with its handler, which may be a method of a class. */
export function bindHandlers(
  service: ServiceDefinition,
  handlers: object,
): { name: string; method: MethodDefinition; handler: Handler }[] {
  return Object.entries(service).map(([name, method]) => ({
    name,
    method,
    handler: (Reflect.get(handlers, name) as Handler).bind(handlers),
  }));
}

/** The subject of a call, given the instance that it is addressed to. */
export function subjectOf(method: MethodDefinition, instance: string | undefined): string {
  if (instance === undefined) return method.subject;
  if (INSTANCE_NAME.test(instance)) return `${method.subject}.${instance}`;
  throw new StatusError(
    Status.INVALID_ARGUMENT,
    `instance name ${JSON.stringify(instance)} must be 1 to 255 letters, digits, - or _`,
  );
}

const UNSERVED = 'nothing serves';

export function unserved(subject: string): StatusError {
  return new StatusError(Status.UNAVAILABLE, `${UNSERVED} ${subject}`);
}

/** The call reached no server, so it certainly had no effect. */
export function isUnserved({ status, message }: StatusError): boolean {
  return status === Status.UNAVAILABLE && message.startsWith(UNSERVED);
}

export function busClosed(): StatusError {
  return new StatusError(Status.UNAVAILABLE, 'the bus is closed');
}

function cancelled(subject: string): StatusError {
  return new StatusError(Status.CANCELLED, `${subject} was cancelled`);
}

function timedOut(subject: string, timeoutMs: number): StatusError {
  return new StatusError(Status.DEADLINE_EXCEEDED, `${subject} did not answer in ${Math.ceil(timeoutMs)} ms`);
}

/** Throws if the call is over before it starts, so that it causes no work. */
export function checkWanted(subject: string, timeoutMs: number, signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled(subject);
  if (!(timeoutMs > 0)) throw timedOut(subject, 0);
}

/** Settles as `outcome` does, unless the time runs out or the signal aborts first. */
export function withinDeadline<T>(
  subject: string,
  outcome: Promise<T>,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const release = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    };
    const fail = (error: Error): void => {
      release();
      reject(error);
    };
    const cancel = (): void => fail(cancelled(subject));
    const timer = setTimeout(
      () => fail(timedOut(subject, timeoutMs)),
      Math.min(Math.ceil(timeoutMs), MAX_TIMER_MS),
    );
    signal?.addEventListener('abort', cancel);
    outcome.then((value) => {
      release();
      resolve(value);
    }, fail);
  });
}
