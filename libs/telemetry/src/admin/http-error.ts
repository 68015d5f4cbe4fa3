/** A refused request. The message is sent to the client. */
export class HttpError extends Error {
  override readonly name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
    /** The methods that would have worked, for status 405. */
    readonly allow?: string,
  ) {
    super(message);
  }
}
