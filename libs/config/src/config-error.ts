/** A problem that the operator can mend. The message is what to print: one line for each thing to change. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
}
