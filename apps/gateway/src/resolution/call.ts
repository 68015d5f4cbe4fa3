/** One question to the iterators. An iterator that has crashed says nothing, so the question can be put again. */

import { type Client, Status, StatusError } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import type { Retries } from './retries.ts';

/** An iterator gives up within 10 s, and its reason is worth more than ours. */
export const CALL_TIMEOUT_MS = 12_000;

/** Most resolutions have ended by then, and so has the wait for an iterator's stale data (RFC 8767 §5). */
const REPEAT_AFTER_MS = 2000;

/** Each may go to the dead iterator again, and each adds work for a name that is merely slow. */
const MAX_REPEATS = 3;

/** Stub resolvers give up after 5 s. Later repeats are made only for a client that asks again. */
const MAX_UNPROMPTED_REPEATS = 2;

/** NATS is most often reached again within the first. */
const RESEND_AFTER_MS = 200;

type Response = iteratorV1.ResolveResponse;

export class Call {
  /** The first response from any iterator. Only the first attempt can fail it, so no wait grows longer. */
  readonly response: Promise<Response>;
  private succeed: ((response: Response) => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly startedAt = Date.now();
  private sentAt = this.startedAt;
  private repeats = 0;

  /** Without `retries`, as for an iterator in this process, only a client's query repeats the call. */
  constructor(
    private readonly iterator: Client<typeof iteratorV1.IteratorService>,
    private readonly request: iteratorV1.ResolveRequest,
    private readonly retries: Retries | undefined,
  ) {
    this.response = new Promise((resolve, reject) => {
      this.succeed = resolve;
      (retries ? this.sendThroughOutage(retries) : this.send(CALL_TIMEOUT_MS)).then(resolve, reject);
    });
    if (!retries) return;
    retries.noteCall();
    this.awaitRepeat();
    const end = (): void => clearTimeout(this.timer);
    this.response.then(end, end);
  }

  repeatIfOverdue(): void {
    if (this.repeats < MAX_REPEATS && Date.now() - this.sentAt >= REPEAT_AFTER_MS) this.repeat();
  }

  private repeat(): void {
    this.repeats++;
    this.sentAt = Date.now();
    this.awaitRepeat();
    this.send(CALL_TIMEOUT_MS).then(this.succeed, () => undefined);
  }

  private awaitRepeat(): void {
    const { retries } = this;
    clearTimeout(this.timer);
    if (!retries || this.repeats >= MAX_UNPROMPTED_REPEATS) return;
    this.timer = setTimeout(() => {
      if (retries.takeRepeat()) this.repeat();
    }, REPEAT_AFTER_MS);
  }

  private async sendThroughOutage(retries: Retries): Promise<Response> {
    for (;;) {
      try {
        const response = await this.send(this.startedAt + CALL_TIMEOUT_MS - Date.now());
        retries.noteResponse();
        return response;
      } catch (error) {
        const isOutage = error instanceof StatusError && error.status === Status.UNAVAILABLE;
        if (!isOutage || !retries.isWorthWaiting(Date.now())) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, RESEND_AFTER_MS));
    }
  }

  private send(timeoutMs: number): Promise<Response> {
    return this.iterator.resolve(this.request, { timeoutMs });
  }
}
