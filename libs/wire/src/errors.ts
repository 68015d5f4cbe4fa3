/** Bytes that are not the DNS data they should be. The only error that decoding throws. */
export class WireError extends Error {
  override readonly name = 'WireError';
}

/** Text that is not the DNS data it should be. The only error that parsing throws. */
export class TextError extends Error {
  override readonly name = 'TextError';
}
