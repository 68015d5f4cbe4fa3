/** The steps of one resolution, recorded once for both `zonecut explain` and OpenTelemetry. */

import { iteratorV1 } from '@zonecut/contracts';
import type { Clock } from '../environment.ts';
import type { Question } from '../finding.ts';

export const { StepKind } = iteratorV1;

type Step = { -readonly [K in keyof iteratorV1.Step]: iteratorV1.Step[K] };

export interface OpenStep {
  end(outcome: string): void;
  fail(outcome: string): void;
}

export class Trace {
  /** The client's question, then each alias that was followed. */
  readonly questions: Question[] = [];
  private readonly recorded: Step[] = [];
  private readonly open = new Set<Step>();
  private depth = 0;

  constructor(private readonly clock: Clock) {}

  /** Steps that begin before this one ends are its children. Exchanges overlap, and have none. */
  begin(kind: iteratorV1.StepKind, subject: string): OpenStep {
    const { depth } = this;
    const step = {
      depth,
      kind,
      subject,
      outcome: '',
      failed: false,
      startedAt: this.clock.now(),
      durationMs: 0,
    };
    const nests = kind !== StepKind.EXCHANGE;
    this.recorded.push(step);
    this.open.add(step);
    if (nests) this.depth++;
    const close = (outcome: string, failed: boolean): void => {
      if (nests) this.depth = depth;
      this.open.delete(step);
      Object.assign(step, { outcome, failed, durationMs: this.clock.now() - step.startedAt });
    };
    return { end: (outcome) => close(outcome, false), fail: (outcome) => close(outcome, true) };
  }

  /** The tree as it stands, in pre-order. */
  steps(): iteratorV1.Step[] {
    return this.recorded.map((step) => {
      if (!this.open.has(step)) return { ...step };
      const outcome = step.kind === StepKind.EXCHANGE ? 'no reply in time to be used' : 'not finished';
      return { ...step, outcome, failed: true, durationMs: this.clock.now() - step.startedAt };
    });
  }
}
