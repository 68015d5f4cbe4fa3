/** Where the sockets that take queries meet the code that answers them. */

import type { ListenUrl, Protocol } from '../endpoint.ts';

export interface Peer {
  /** 4 or 16 octets. */
  readonly address: Uint8Array;
  readonly protocol: Protocol;
}

/**
 * The length of a reply that is already in the caller's buffer, or `NO_REPLY`, or a reply to come.
 * The promise settles in bounded time and never rejects.
 */
export type Outcome = number | Promise<Uint8Array>;

export const NO_REPLY = 0;

export interface Responder {
  /**
   * Answers the first `length` octets of `query`. Never throws.
   *
   * All arguments are lent for the call only, so that a listener can use the same ones, or the slots of a
   * batch, for every query. `reply` has room for the longest message that the protocol may carry.
   */
  respond(query: Uint8Array, length: number, peer: Peer, reply: Uint8Array): Outcome;
}

export interface Listener {
  /** With the port that was bound, if 0 was asked for. */
  readonly url: ListenUrl;
  /** Takes no more queries, sends the replies that are owed, and closes. */
  stop(): Promise<void>;
}

/** PEM text. */
export interface Credentials {
  /** Our own certificate first, then any intermediates. */
  readonly cert: string;
  readonly key: string;
  /** If set, every client must show a certificate that one of these has issued. */
  readonly clientCa?: string;
}

export interface SecureListener extends Listener {
  /** For connections from now on; open ones carry on. Throws, and changes nothing, if they are unusable. */
  renew(credentials: Credentials): void;
}

/** Told of a socket's error after start-up. The listener carries on. */
export type ErrorReporter = (error: Error) => void;
