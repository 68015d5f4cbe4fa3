import { type Msg, createInbox } from '@nats-io/transport-node';
import type { MethodDefinition } from '@zonecut/contracts';
import type { CallOptions } from '../bus.ts';
import { DEFAULT_TIMEOUT_MS, checkWanted, subjectOf, unserved, withinDeadline } from '../calls.ts';
import { Status, StatusError } from '../status.ts';
import { failureOf, hasNoResponders, requestHeaders } from './headers.ts';
import type { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';

interface Waiter {
  readonly subject: string;
  readonly resolve: (reply: Msg) => void;
  readonly reject: (error: StatusError) => void;
}

/**
 * The calling side of request/reply. The library's own `request` cannot be cancelled, and waits out its
 * timeout when the connection drops.
 */
export class Caller {
  private readonly inbox: string;
  private readonly waiters = new Map<string, Waiter>();
  private sent = 0;

  constructor(private readonly link: Link) {
    this.inbox = createInbox(link.inboxPrefix);
    link.listen(`${this.inbox}.*`, undefined, (reply) => this.waiters.get(reply.subject)?.resolve(reply));
    link.on('down', (outage) => this.waiters.forEach(({ reject }) => reject(outage)));
    link.on('forbidden', (subject) => this.failCallsTo(subject));
  }

  async call(method: MethodDefinition, request: unknown, options: CallOptions = {}): Promise<unknown> {
    const { instance, signal, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
    const subject = subjectOf(method, instance);
    checkWanted(subject, timeoutMs, signal);

    const replyTo = `${this.inbox}.${(this.sent++).toString(36)}`;
    const payload = encodePayload(method.request, request, Status.INVALID_ARGUMENT);
    this.link.send(subject, payload, { reply: replyTo, headers: requestHeaders(Date.now() + timeoutMs) });
    try {
      const arrival = new Promise<Msg>((resolve, reject) =>
        this.waiters.set(replyTo, { subject, resolve, reject }),
      );
      const reply = await withinDeadline(subject, arrival, timeoutMs, signal);
      const failure = hasNoResponders(reply) ? unserved(subject) : failureOf(reply);
      if (failure) throw failure;
      return decodePayload(method.response, reply.data, Status.INTERNAL);
    } finally {
      this.waiters.delete(replyTo);
    }
  }

  /** NATS drops a message that the user may not send, and names only its subject. */
  private failCallsTo(subject: string): void {
    const refusal = new StatusError(Status.PERMISSION_DENIED, `this NATS user may not call ${subject}`);
    for (const waiter of this.waiters.values()) if (waiter.subject === subject) waiter.reject(refusal);
  }
}
