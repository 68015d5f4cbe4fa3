/** One GET from a server that is not trusted. Not `fetch`, which refuses some ports that an operator may pick. */

import { get as getHttp, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { pipeline } from 'node:stream/promises';
import { causeOf, CommandError } from '../failure.ts';

/** A long audit should outlive a dropped connection or a busy moment. */
const RETRY_PAUSES_MS = [100, 1000];

/** Gzip adds a little to what it cannot shrink, and can go on without end while giving nothing. */
const MAX_GZIP_OVERHEAD = 64 * 1024;

export interface Patience {
  /** For one request, from connecting to its last octet. */
  readonly timeoutMs: number;
}

/** The log could not be read, which says nothing of its honesty. */
export class Unavailable extends CommandError {
  constructor(
    url: URL,
    reason: string,
    /** An HTTP status or a system error's code. */
    readonly code?: number | string,
  ) {
    super(`cannot read ${url.href}: ${reason}`);
  }
}

export async function download(url: URL, maxBytes: number, patience: Patience): Promise<Buffer> {
  for (const pause of RETRY_PAUSES_MS) {
    try {
      return await downloadOnce(url, maxBytes, patience);
    } catch (error) {
      if (!(error instanceof Unavailable && mayPass(error))) throw error;
      await sleep(pause);
    }
  }
  return downloadOnce(url, maxBytes, patience);
}

function mayPass({ code }: Unavailable): boolean {
  return typeof code === 'number' ? code === 429 || code >= 500 : code === 'ECONNRESET' || code === 'EPIPE';
}

async function downloadOnce(url: URL, maxBytes: number, { timeoutMs }: Patience): Promise<Buffer> {
  const get = url.protocol === 'https:' ? (await import('node:https')).get : getHttp;
  const signal = AbortSignal.timeout(timeoutMs);
  const request = get(url, { signal, headers: { 'accept-encoding': 'gzip, identity' } });
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
      request.on('close', () => reject(new Error('the connection closed without a response')));
    });
    const { statusCode, headers } = response;
    if (statusCode === 200) return await readBody(response, maxBytes);
    const redirect = headers.location ? `, a redirect to ${headers.location}, which is not followed` : '';
    throw new Unavailable(url, `HTTP status ${statusCode ?? 0}${redirect}`, statusCode);
  } catch (error) {
    request.destroy();
    if (error instanceof Unavailable) throw error;
    if (signal.aborted) throw new Unavailable(url, `no full answer within ${timeoutMs / 1000} s`);
    // A name with several addresses fails once for each.
    const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
    const { code, message, syscall } = first as NodeJS.ErrnoException;
    if (code === 'EPROTO') throw new Unavailable(url, 'the TLS handshake failed; is it plain http://?');
    throw new Unavailable(url, syscall === 'connect' ? causeOf(first) : message.trim(), code);
  }
}

async function readBody(response: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const atMost = (limit: number) =>
    async function* (chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      let length = 0;
      for await (const chunk of chunks) {
        length += chunk.length;
        if (length > limit) throw new Error(`it is longer than ${maxBytes} octets`);
        yield chunk;
      }
    };
  const collect = async (source: AsyncIterable<Buffer>): Promise<Buffer> => {
    const chunks: Buffer[] = [];
    for await (const chunk of atMost(maxBytes)(source)) chunks.push(chunk);
    return Buffer.concat(chunks);
  };
  const encoding = response.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity') return collect(response);
  if (encoding !== 'gzip') throw new Error('it is compressed, and not with gzip');
  const unzipped = createGunzip();
  // A failure on the way in also ends `unzipped`, and is reported from there.
  pipeline(response, atMost(maxBytes + MAX_GZIP_OVERHEAD), unzipped).catch(() => undefined);
  return collect(unzipped);
}
