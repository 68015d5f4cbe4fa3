import {
  context,
  SpanKind,
  SpanStatusCode,
  trace,
  TraceFlags,
  type Attributes,
  type Context,
} from '@opentelemetry/api';
import type { iteratorV1 } from '@zonecut/contracts';
import { StepKind } from './trace.ts';

const SPAN_NAMES = new Map<iteratorV1.StepKind, string>([
  [StepKind.LOOKUP, 'lookup'],
  [StepKind.CACHE, 'cached'],
  [StepKind.EXCHANGE, 'exchange'],
  [StepKind.VALIDATION, 'validation'],
]);

/** Still true once the active span has ended, since work beside an answer may start later. */
export function isTraced(): boolean {
  return ((trace.getActiveSpan()?.spanContext().traceFlags ?? 0) & TraceFlags.SAMPLED) !== 0;
}

/** Turns finished steps into spans below the active one. */
export function exportSteps(steps: readonly iteratorV1.Step[], common: Attributes = {}): void {
  const tracer = trace.getTracer('zonecut.iterator');
  const ancestors: Context[] = [context.active()];
  for (const step of steps) {
    const parent = ancestors[step.depth] ?? context.active();
    const options = {
      kind: step.kind === StepKind.EXCHANGE ? SpanKind.CLIENT : SpanKind.INTERNAL,
      startTime: new Date(step.startedAt),
      attributes: { ...common, 'zonecut.subject': step.subject, 'zonecut.outcome': step.outcome },
    };
    const span = tracer.startSpan(SPAN_NAMES.get(step.kind) ?? 'step', options, parent);
    if (step.failed) span.setStatus({ code: SpanStatusCode.ERROR, message: step.outcome });
    span.end(new Date(step.startedAt + step.durationMs));
    ancestors[step.depth + 1] = trace.setSpan(parent, span);
  }
}
