/** The gRPC status codes. */
export const Status = {
  CANCELLED: 1,
  UNKNOWN: 2,
  INVALID_ARGUMENT: 3,
  DEADLINE_EXCEEDED: 4,
  NOT_FOUND: 5,
  ALREADY_EXISTS: 6,
  PERMISSION_DENIED: 7,
  RESOURCE_EXHAUSTED: 8,
  FAILED_PRECONDITION: 9,
  ABORTED: 10,
  OUT_OF_RANGE: 11,
  UNIMPLEMENTED: 12,
  INTERNAL: 13,
  UNAVAILABLE: 14,
  DATA_LOSS: 15,
  UNAUTHENTICATED: 16,
} as const;
export type Status = (typeof Status)[keyof typeof Status];

/** A failed call. */
export class StatusError extends Error {
  override readonly name = 'StatusError';

  constructor(
    readonly status: Status,
    message: string,
  ) {
    super(message);
  }
}

const NAMES = new Map<number, string>(Object.entries(Status).map(([name, code]) => [code, name]));

export function isStatus(code: number): code is Status {
  return NAMES.has(code);
}

export function statusName(status: Status): string {
  return NAMES.get(status) ?? String(status);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
