/** The serving side of request/reply. */

import type { Msg } from '@nats-io/transport-node';
import { context } from '@opentelemetry/api';
import type { MethodDefinition } from '@zonecut/contracts';
import { DEFAULT_TIMEOUT_MS, type Handler, withinDeadline } from '../calls.ts';
import type { Faults } from '../faults.ts';
import { Status, StatusError } from '../status.ts';
import { deadlineOf, failureReply, traceContextOf } from './headers.ts';
import type { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';

export class Responder {
  constructor(
    private readonly link: Link,
    private readonly faults: Faults,
    private readonly method: MethodDefinition,
    private readonly handler: Handler,
  ) {}

  /**
   * Never rejects. A message that names no inbox is ignored: any other subject would let the caller have us
   * publish where it may not.
   */
  async answer(request: Msg): Promise<void> {
    if (!request.reply?.startsWith('_INBOX.')) return;
    try {
      const response = await this.handle(request);
      this.link.send(request.reply, encodePayload(this.method.response, response, Status.INTERNAL));
    } catch (error) {
      this.refuse(request.reply, this.faults.ofHandler(this.method.subject, error));
    }
  }

  private handle(request: Msg): unknown {
    const now = Date.now();
    const deadline = deadlineOf(request) ?? now + DEFAULT_TIMEOUT_MS;
    // Skipping what nobody waits for is how a server catches up with a backlog.
    if (deadline <= now) {
      const message = `${request.subject} arrived ${now - deadline} ms after its deadline; do the clocks agree?`;
      throw new StatusError(Status.DEADLINE_EXCEEDED, message);
    }
    const message = decodePayload(this.method.request, request.data, Status.INVALID_ARGUMENT);
    const outcome = context.with(traceContextOf(request), () => this.handler(message, { deadline }));
    return outcome instanceof Promise ? withinDeadline(request.subject, outcome, deadline - now) : outcome;
  }

  private refuse(replyTo: string, failure: StatusError): void {
    if (!this.link.up) return;
    const { payload, headers } = failureReply(failure);
    try {
      this.link.send(replyTo, payload, { headers });
    } catch (error) {
      this.faults.report(this.method.subject, 'a reply could not be sent', error);
    }
  }
}
