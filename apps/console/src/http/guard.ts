/** Who may use the console. Each check refuses by throwing an `HttpError`. */

import { HttpError, hostOf, isLocalHost, isLoopback, isProxied } from '@zonecut/telemetry';
import { parseAddress, quote } from '@zonecut/wire';
import type { IncomingHttpHeaders } from 'node:http';
import { showsToken } from './token.ts';

export interface Access {
  /** The admin server's IP address, which may be a wildcard. */
  readonly listensOn: string;
  readonly hosts: readonly string[];
  readonly token: string | undefined;
}

/** `arrivedAt` is the local address of the connection. Ports are not compared, since tunnels change them. */
export function checkHost(headers: IncomingHttpHeaders, arrivedAt: string, { hosts }: Access): void {
  const host = hostOf(headers);
  const known = [arrivedAt.replace(/^::ffff:(?=\d+\.)/, ''), ...hosts].map(comparable);
  if (isLocalHost(host) || (host !== '' && known.includes(comparable(host)))) return;
  throw new HttpError(
    403,
    `the console is not known as ${quote(host)}; if it should be, add that to console.hosts`,
  );
}

function comparable(host: string): string {
  return parseAddress(host)?.join(' ') ?? host.toLowerCase().replace(/\.$/, '');
}

/** Browsers send Sec-Fetch-Site only to HTTPS and loopback, but Origin with every POST. */
export function checkSameOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): void {
  const isOwn =
    origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  if (!isOwn || (site !== undefined && site !== 'same-origin'))
    throw new HttpError(403, 'requests from other sites are refused');
}

export function checkToken(headers: IncomingHttpHeaders, { listensOn, token }: Access): void {
  if (token !== undefined) {
    if (!showsToken(headers.authorization, token)) throw new HttpError(401, "send the console's token");
  } else if (!isLoopback(listensOn)) throw closed('admin.listen is beyond loopback');
  else if (isProxied(headers) || !isLocalHost(hostOf(headers))) throw closed('it is reached through a proxy');
}

function closed(reason: string): HttpError {
  return new HttpError(
    403,
    `the console's API is closed, since ${reason}; set console.token or console.tokenFile`,
  );
}
