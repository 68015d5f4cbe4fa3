import type { MessageType, RequestOf, ResponseOf, ServiceDefinition } from '@zonecut/contracts';

export interface CallOptions {
  /** The call fails with DEADLINE_EXCEEDED after this long. */
  readonly timeoutMs?: number;
  /** The call fails with CANCELLED when this aborts. */
  readonly signal?: AbortSignal;
  /** Addresses the one server of this name, rather than any. */
  readonly instance?: string;
}

export interface CallContext {
  /** When the caller stops waiting, in milliseconds since the Unix epoch. */
  readonly deadline: number;
}

/** Every call rejects with a `StatusError` and nothing else; UNAVAILABLE at once if nobody serves it. */
export type Client<S extends ServiceDefinition> = {
  readonly [M in keyof S]: (request: RequestOf<S[M]>, options?: CallOptions) => Promise<ResponseOf<S[M]>>;
};

/** A handler fails a call by throwing a `StatusError`; anything else reaches the caller as INTERNAL. */
export type Handlers<S extends ServiceDefinition> = {
  readonly [M in keyof S]: (
    request: RequestOf<S[M]>,
    context: CallContext,
  ) => ResponseOf<S[M]> | Promise<ResponseOf<S[M]>>;
};

export interface Stoppable {
  /** Takes no new work, and resolves once the work in hand is done. */
  stop(): Promise<void>;
}

/** Delivers each message at least once, to one consumer. Handlers must be idempotent. */
export interface Queue<T> {
  /** Resolves once the bus holds the message. */
  push(message: T): Promise<void>;
  /** A message is acknowledged when its handler resolves, and delivered again if it rejects. */
  consume(handler: (message: T) => Promise<void>): Promise<Stoppable>;
}

/** Messages may be shared between sender and receiver, so neither may change one. */
export interface Bus {
  /** Whether a message sent now could arrive. */
  readonly connected: boolean;

  client<S extends ServiceDefinition>(service: S): Client<S>;

  /** Servers without an instance name share the calls. Resolves once calls can arrive. */
  serve<S extends ServiceDefinition>(
    service: S,
    handlers: Handlers<S>,
    options?: { readonly instance?: string },
  ): Promise<Stoppable>;

  /** Reaches every current subscriber at most once. Never throws. */
  publish<T>(type: MessageType<T>, event: T): void;

  /** Resolves once events can arrive. */
  subscribe<T>(type: MessageType<T>, listener: (event: T) => void): Promise<Stoppable>;

  queue<T>(type: MessageType<T>): Promise<Queue<T>>;

  close(): Promise<void>;
}
