/** Socket addresses as people write them. Host names are refused: a resolver cannot rely on one. */

import { isIP, isIPv6 } from 'node:net';
import { TextError, formatAddress, parseAddress, quote } from '@zonecut/wire';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

const DNS_PORT = 53;

/** RFC 7858 §3.1, RFC 9250 §4.1.1. */
export const DEFAULT_PORTS = { udp: DNS_PORT, tcp: DNS_PORT, tls: 853, https: 443, quic: 853 } as const;

export const DEFAULT_DOH_PATH = '/dns-query';

export type Protocol = keyof typeof DEFAULT_PORTS;

export interface ListenUrl extends Endpoint {
  readonly protocol: Protocol;
  /** Only for `https`. */
  readonly path?: string;
}

const MAX_PORT = 0xffff;

const ADDRESS_AND_PORT = /^(?:\[(?<ipv6>[^\]]*)\]|(?<ipv4>[^:]*))(?::(?<port>[^:]*))?$/;
const URL_PARTS = /^(?<scheme>[a-z]+):\/\/(?<host>[^/]*)(?<path>.*)$/is;

/** Needs no escapes in a URL or a URI template, and has no dot segments for a client to remove. */
const PLAIN_PATH = /^(?=.{1,200}$)(?:\/[\w~-][\w.~-]*)+\/?$/;

export function isEncrypted(protocol: Protocol): boolean {
  return protocol !== 'udp' && protocol !== 'tcp';
}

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

/** Reads `PROTOCOL://ADDRESS[:PORT]`, and for `https` a path. Throws a `TextError`. */
export function parseListenUrl(text: string): ListenUrl {
  const { scheme = '', host = '', path = '' } = URL_PARTS.exec(text.trim())?.groups ?? {};
  if (!Object.hasOwn(DEFAULT_PORTS, scheme.toLowerCase()))
    throw new TextError(`${quote(text)} must start with udp://, tcp://, tls://, https:// or quic://`);
  const protocol = scheme.toLowerCase() as Protocol;
  // Without brackets, the port in ::1:5300 would be read as part of the address.
  if (isIPv6(host))
    throw new TextError(`${quote(text)} needs brackets round its address, as in udp://[::1]:53`);
  const url = { protocol, ...parseEndpoint(host, DEFAULT_PORTS[protocol]) };
  if (isEncrypted(protocol) && url.port === DNS_PORT)
    throw new TextError(`${quote(text)} cannot have port 53, which is for unencrypted DNS`);

  if (path === '' || path === '/') return protocol === 'https' ? { ...url, path: DEFAULT_DOH_PATH } : url;
  if (protocol !== 'https') throw new TextError(`${quote(text)} has a path, which only https:// takes`);
  if (!PLAIN_PATH.test(path))
    throw new TextError(`${quote(text)} needs a short, plain path, such as ${DEFAULT_DOH_PATH}`);
  return { ...url, path };
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

export function formatListenUrl(url: ListenUrl): string {
  return `${url.protocol}://${formatEndpoint(url)}${url.path ?? ''}`;
}

/** One spelling for each address. One with a zone (`fe80::1%eth0`) stays as written. */
function normalize(address: string): string {
  const octets = parseAddress(address);
  return octets ? formatAddress(octets) : address;
}
