import { type Msg, createInbox } from '@nats-io/transport-node';
import type { MethodDefinition } from '@zonecut/contracts';
import type { CallOptions } from '../bus.ts';
import { DEFAULT_TIMEOUT_MS, checkWanted, subjectOf, unserved, withinDeadline } from '../calls.ts';
import { InFlight } from '../in-flight.ts';
import { Status, StatusError } from '../status.ts';
import { failureOf, hasNoResponders, requestHeaders } from './headers.ts';
import type { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';

interface Waiter {
  readonly subject: string;
  readonly outcome: Promise<Msg>;
  readonly resolve: (reply: Msg) => void;
  readonly reject: (error: StatusError) => void;
}

/**
 * The calling side of request/reply. The library's own `request` cannot be cancelled, and waits out its
 * timeout when the connection drops.
 */
export class Caller {
  private readonly inbox: string;
  /** By the subject of the reply. */
  private readonly waiters = new InFlight<Waiter>();
  private sent = 0;

  constructor(private readonly link: Link) {
    this.inbox = createInbox(link.inboxPrefix);
    link.listen(`${this.inbox}.*`, undefined, (reply) => this.waiters.get(reply.subject)?.resolve(reply));
    link.on('down', (outage) => this.waiters.all().forEach(({ reject }) => reject(outage)));
    link.on('forbidden', (subject) => this.failCallsTo(subject));
  }

  async call(method: MethodDefinition, request: unknown, options: CallOptions = {}): Promise<unknown> {
    const { instance, signal, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
    const subject = subjectOf(method, instance);
    checkWanted(subject, timeoutMs, signal);

    const replyTo = `${this.inbox}.${(this.sent++).toString(36)}`;
    const payload = encodePayload(method.request, request, Status.INVALID_ARGUMENT);
    this.link.send(subject, payload, { reply: replyTo, headers: requestHeaders(Date.now() + timeoutMs) });
    const reply = await this.waiters.add(replyTo, waiterFor(subject, timeoutMs, signal)).outcome;
    const failure = hasNoResponders(reply) ? unserved(subject) : failureOf(reply);
    if (failure) throw failure;
    return decodePayload(method.response, reply.data, Status.INTERNAL);
  }

  /** NATS drops a message that the user may not send, and names only its subject. */
  private failCallsTo(subject: string): void {
    const refusal = new StatusError(Status.PERMISSION_DENIED, `this NATS user may not call ${subject}`);
    for (const waiter of this.waiters.all()) if (waiter.subject === subject) waiter.reject(refusal);
  }
}

function waiterFor(subject: string, timeoutMs: number, signal: AbortSignal | undefined): Waiter {
  let resolve!: Waiter['resolve'];
  let reject!: Waiter['reject'];
  const arrival = new Promise<Msg>((onReply, onFailure) => {
    resolve = onReply;
    reject = onFailure;
  });
  return { subject, outcome: withinDeadline(subject, arrival, timeoutMs, signal), resolve, reject };
}
