import { Status, StatusError } from './status.ts';

/** A producer that outruns its consumers is told so, before memory or a disk fills. */
export const MAX_QUEUED_MESSAGES = 100_000;

/** Keeps a message that always fails from spinning its consumer. */
export const REDELIVERY_DELAY_MS = 1000;

export function queueFull(subject: string): StatusError {
  return new StatusError(Status.RESOURCE_EXHAUSTED, `the queue for ${subject} is full`);
}
