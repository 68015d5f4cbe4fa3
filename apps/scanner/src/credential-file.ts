import { ConfigError } from '@zonecut/config';
import { readFile, stat } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';

/** Several times a bundle of all public roots. */
const MAX_CREDENTIAL_OCTETS = 1 << 20;

/** A key or certificate file. Rejects with a `ConfigError` that starts with the setting. */
export async function readCredential(path: string, setting: string): Promise<Buffer> {
  const refuse = (problem: string): never => {
    throw new ConfigError(`${setting}: ${path}: ${problem}`);
  };
  const explain = ({ errno = 0 }: NodeJS.ErrnoException): never =>
    refuse(getSystemErrorMap().get(errno)?.[1] ?? 'cannot be read');
  const status = await stat(path).catch(explain);
  if (!status.isFile()) refuse('not a regular file');
  if (status.size > MAX_CREDENTIAL_OCTETS) refuse(`larger than ${MAX_CREDENTIAL_OCTETS >> 20} MiB`);
  return readFile(path).catch(explain);
}
