import { type Config, ConfigError } from '@zonecut/config';
import { decodeText } from '@zonecut/wire';
import { createHash, timingSafeEqual } from 'node:crypto';
import { createReadStream } from 'node:fs';

/** Fits a header. Sixteen random characters are beyond guessing over a network. */
const TOKEN = /^[!-~]{16,256}$/;

/** Room for the longest token in UTF-16. What follows is not read, and the token is then refused as too long. */
const MAX_FILE_BYTES = 4096;

/** Rejects with a `ConfigError`, which never repeats the token. */
export async function loadToken({ token, tokenFile }: Config['console']): Promise<string | undefined> {
  const text = tokenFile === undefined ? token : await readTokenFile(tokenFile);
  if (text === undefined || TOKEN.test(text.trim())) return text?.trim();
  const subject =
    tokenFile === undefined ? 'console.token must be' : `console.tokenFile ${tokenFile} must hold`;
  throw new ConfigError(
    `${subject} 16 to 256 ASCII characters with no space; make one with: openssl rand -hex 24`,
  );
}

async function readTokenFile(path: string): Promise<string> {
  try {
    return decodeText(
      Buffer.concat((await createReadStream(path, { end: MAX_FILE_BYTES }).toArray()) as Buffer[]),
    );
  } catch (cause) {
    throw new ConfigError(`console.tokenFile ${path} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

/** RFC 6750 §2.1. Digests are compared, so that the time taken tells nothing, not even the length. */
export function showsToken(authorization: string | undefined, token: string): boolean {
  const shown = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1] ?? '';
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(shown), digest(token));
}
