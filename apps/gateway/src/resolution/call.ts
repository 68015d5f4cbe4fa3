/** One question to the iterators. An iterator that has crashed says nothing, so the question can be put again. */

import type { Client } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';

/** An iterator gives up within 10 s, and its reason is worth more than ours. */
export const CALL_TIMEOUT_MS = 12_000;

/** Most resolutions have ended by then, and so has the wait for an iterator's stale data (RFC 8767 §5). */
const REPEAT_AFTER_MS = 2000;

/** Each may go to the dead iterator again, and each adds work for a name that is merely slow. */
const MAX_REPEATS = 3;

type Response = iteratorV1.ResolveResponse;

export class Call {
  /** The first response from any iterator. Only the first attempt can fail it, so no wait grows longer. */
  readonly response: Promise<Response>;
  private succeed: ((response: Response) => void) | undefined;
  private sentAt = 0;
  private repeats = 0;

  constructor(
    private readonly iterator: Client<typeof iteratorV1.IteratorService>,
    private readonly request: iteratorV1.ResolveRequest,
  ) {
    this.response = new Promise((resolve, reject) => {
      this.succeed = resolve;
      this.send().then(resolve, reject);
    });
  }

  repeatIfOverdue(): void {
    if (this.repeats === MAX_REPEATS || Date.now() - this.sentAt < REPEAT_AFTER_MS) return;
    this.repeats++;
    this.send().then(this.succeed, () => undefined);
  }

  private send(): Promise<Response> {
    this.sentAt = Date.now();
    return this.iterator.resolve(this.request, { timeoutMs: CALL_TIMEOUT_MS });
  }
}
