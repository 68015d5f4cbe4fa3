/** EPP's frames on TLS (RFC 5734). */

import { type Config, ConfigError } from '@zonecut/config';
import { withDeadline } from '@zonecut/transport';
import { decodeText } from '@zonecut/wire';
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import {
  type ConnectionOptions,
  type SecureContext,
  type TLSSocket,
  connect,
  createSecureContext,
} from 'node:tls';
import { readCredential } from '../../credential-file.ts';
import { EppError } from './xml.ts';

export type EppSettings = Config['scanner']['apply']['epp'];

/** The length counts these octets too (RFC 5734 §4). */
const HEADER_OCTETS = 4;

/** The reply about one domain has a few thousand. The limit also bounds the time that parsing takes. */
const MAX_FRAME_OCTETS = 256 << 10;

/** Each side shows a certificate, and the server's must have its name (RFC 5734 §8, §9). */
export async function tlsOptions(
  settings: EppSettings,
  host: string,
  port: number,
): Promise<ConnectionOptions> {
  const secureContext = await loadCredentials(settings);
  const name = settings.serverName?.replace(/\.$/, '') ?? host;
  return { host, port, secureContext, rejectUnauthorized: true, servername: isIP(name) ? undefined : name };
}

/** Rejects with a `ConfigError`. */
export async function loadCredentials(settings: EppSettings): Promise<SecureContext> {
  const [ca, cert, key] = await Promise.all(
    (['ca', 'cert', 'key'] as const).map(async (name) => {
      const path = settings[name];
      return path && decodeText(await readCredential(path, `scanner.apply.epp.${name}`));
    }),
  );
  // Node takes a `ca` with no certificate in it, and then trusts nobody.
  if (ca !== undefined) usable('ca is not a certificate in PEM', () => new X509Certificate(ca));
  return usable('cert and key are not a certificate and its unencrypted key, in PEM', () =>
    createSecureContext({ ca, cert: cert || '-', key: key || '-', minVersion: 'TLSv1.2' }),
  );
}

function usable<T>(problem: string, load: () => T): T {
  try {
    return load();
  } catch (cause) {
    throw new ConfigError(`scanner.apply.epp.${problem}`, { cause });
  }
}

/** After any failure it is closed, since the next frame might answer an earlier command. */
export class EppConnection {
  private readonly socket: TLSSocket;
  private readonly frames: AsyncGenerator<Buffer, never>;

  constructor(
    options: ConnectionOptions,
    private readonly timeoutMs: number,
  ) {
    // An error while nobody reads is met by the next reader.
    this.socket = connect(options).on('error', () => undefined);
    this.frames = framesOf(this.socket);
  }

  send(xml: string): void {
    const frame = Buffer.concat([Buffer.alloc(HEADER_OCTETS), Buffer.from(xml)]);
    frame.writeUInt32BE(frame.length);
    this.socket.write(frame);
  }

  async receive(): Promise<Buffer> {
    try {
      return (await withDeadline(this.frames.next(), this.timeoutMs, 'reply')).value;
    } catch (cause) {
      this.close();
      const { reason, message, library } = cause as Error & { reason?: string; library?: string };
      throw new EppError(library && reason ? `TLS: ${reason}` : message, { cause });
    }
  }

  close(): void {
    this.socket.destroy();
  }
}

async function* framesOf(socket: TLSSocket): AsyncGenerator<Buffer, never> {
  let unread = Buffer.alloc(0);
  for await (const chunk of socket) {
    unread = Buffer.concat([unread, chunk as Buffer]);
    while (unread.length >= HEADER_OCTETS) {
      const length = unread.readUInt32BE();
      if (length <= HEADER_OCTETS || length > MAX_FRAME_OCTETS)
        throw new EppError(`a frame claims ${length} octets, and the limit is ${MAX_FRAME_OCTETS}`);
      if (unread.length < length) break;
      yield unread.subarray(HEADER_OCTETS, length);
      unread = unread.subarray(length);
    }
  }
  throw new EppError('the server closed the connection');
}
