/** An open file or connection. After a failure it is closed, and another is opened. */
export interface Sink {
  /** Resolves once the octets may be overwritten. */
  write(octets: Uint8Array): Promise<void>;
  /** Whether it has been rotated away, or its peer has gone. */
  isObsolete(): Promise<boolean>;
  /** Ends the stream in good order if it can. Never rejects. */
  close(): Promise<void>;
}
