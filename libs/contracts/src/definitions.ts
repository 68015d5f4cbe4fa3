/** The shapes that generated code gives to protobuf messages and services. */

export interface MessageType<T> {
  /** Where a message of this type goes when it is published as an event or queued. */
  readonly subject: string;
  encode(message: T): Uint8Array;
  /** Throws on malformed input. Decoded `bytes` fields alias the input. */
  decode(bytes: Uint8Array): T;
}

export interface MethodDefinition<Request = unknown, Response = unknown> {
  readonly subject: string;
  readonly request: MessageType<Request>;
  readonly response: MessageType<Response>;
}

export type ServiceDefinition = Readonly<Record<string, MethodDefinition>>;

export type RequestOf<M extends MethodDefinition> = ReturnType<M['request']['decode']>;
export type ResponseOf<M extends MethodDefinition> = ReturnType<M['response']['decode']>;
