/** Socket addresses as people write them. Host names are refused: a resolver cannot rely on one. */

import { isIP, isIPv6 } from 'node:net';
import { TextError, formatAddress, parseAddress, quote } from '@zonecut/wire';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export type Protocol = 'udp' | 'tcp' | 'quic';

export interface ListenUrl extends Endpoint {
  readonly protocol: Protocol;
}

const DNS_PORT = 53;
const MAX_PORT = 0xffff;
const ENCRYPTED_SCHEMES = ['tls', 'https', 'quic'];

const ADDRESS_AND_PORT = /^(?:\[(?<ipv6>[^\]]*)\]|(?<ipv4>[^:]*))(?::(?<port>[^:]*))?$/;
const SCHEME_AND_REST = /^(?<scheme>[a-z]+):\/\/(?<rest>.*?)\/?$/i;

/** Reads `192.0.2.1`, `192.0.2.1:53`, `2001:db8::1` or `[2001:db8::1]:53`. Throws a `TextError`. */
export function parseEndpoint(text: string, defaultPort: number): Endpoint {
  const trimmed = text.trim();
  if (isIPv6(trimmed)) return { address: normalize(trimmed), port: defaultPort };

  const { ipv4, ipv6, port } = ADDRESS_AND_PORT.exec(trimmed)?.groups ?? {};
  const address = ipv6 ?? ipv4 ?? '';
  if (isIP(address) !== (ipv6 === undefined ? 4 : 6))
    throw new TextError(`${quote(text)} is not an IP address such as 192.0.2.1:53 or [::1]:53`);
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) <= MAX_PORT))
    throw new TextError(`${quote(text)} needs a port from 0 to ${MAX_PORT}`);
  return { address: normalize(address), port: port === undefined ? defaultPort : Number(port) };
}

/** Reads `udp://ADDRESS[:PORT]` or `tcp://ADDRESS[:PORT]`. Throws a `TextError`. */
export function parseListenUrl(text: string): ListenUrl {
  const { scheme = '', rest = '' } = SCHEME_AND_REST.exec(text.trim())?.groups ?? {};
  const protocol = scheme.toLowerCase();
  if (ENCRYPTED_SCHEMES.includes(protocol))
    throw new TextError(`${protocol}:// is not supported in this version; use udp:// or tcp://`);
  if (protocol !== 'udp' && protocol !== 'tcp')
    throw new TextError(`${quote(text)} must start with udp:// or tcp://`);
  // Without brackets, the port in ::1:5300 would be read as part of the address.
  if (isIPv6(rest))
    throw new TextError(`${quote(text)} needs brackets round its address, as in udp://[::1]:53`);
  return { protocol, ...parseEndpoint(rest, DNS_PORT) };
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

export function formatListenUrl(url: ListenUrl): string {
  return `${url.protocol}://${formatEndpoint(url)}`;
}

/** One spelling for each address. One with a zone (`fe80::1%eth0`) stays as written. */
function normalize(address: string): string {
  const octets = parseAddress(address);
  return octets ? formatAddress(octets) : address;
}
