/** The entry does not show what it claims. The message names the cause, and is safe to print. */
export class EvidenceError extends Error {
  override readonly name = 'EvidenceError';
}

export function insist(condition: unknown, cause: string | (() => string)): asserts condition {
  if (!condition) throw new EvidenceError(typeof cause === 'string' ? cause : cause());
}
