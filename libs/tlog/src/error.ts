/** Input that is malformed or does not verify. The message never quotes that input unescaped. */
export class TlogError extends Error {
  override name = 'TlogError';
}
