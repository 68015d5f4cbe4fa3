/** Upstreams and routes as people write them. */

import { isIP, isIPv6 } from 'node:net';
import { formatEndpoint, parseEndpoint } from '@zonecut/transport';
import { type Name, TextError, parseUserName, quote } from '@zonecut/wire';
import { DEFAULT_DOH_PATH, postPath } from './doh-path.ts';
import type { Protocol, Route, Upstream } from './upstream.ts';

export const DEFAULT_PORTS: Readonly<Record<Protocol, number>> = {
  udp: 53,
  tcp: 53,
  tls: 853,
  https: 443,
  quic: 853,
};

const MAX_PORT = 0xffff;
const PARTS = /^(?:(?<scheme>[^:/]*):\/\/)?(?<authority>[^/#]*)(?<path>\/[^#]*)?(?:#(?<fragment>.*))?$/s;
const HOST_AND_PORT = /^(?<host>\[.*\]|[^:]*)(?::(?<port>.*))?$/s;

/** A last label of digits is a slip in an address. */
const HOST_NAME = /^(?:[\w-]+\.)*(?!\d+\.$)[\w-]+\.$/;

export function isEncrypted(protocol: Protocol): boolean {
  return protocol !== 'udp' && protocol !== 'tcp';
}

/**
 * Reads `udp://IP[:PORT]`, `tcp://IP[:PORT]`, `tls://HOST[:PORT][#NAME]`, `quic://HOST[:PORT][#NAME]`,
 * `https://HOST[:PORT][/PATH][#NAME]`, or for discovery `IP[:PORT][#NAME]` or `NAME[:PORT]`. Throws a `TextError`.
 */
export function parseUpstream(text: string): Upstream {
  const fail = (problem: string): never => {
    throw new TextError(`${quote(text)} ${problem}`);
  };
  const { scheme, authority = '', path = '/', fragment } = PARTS.exec(text.trim())?.groups ?? {};
  const protocol = scheme?.toLowerCase() as Protocol | undefined;
  if (protocol !== undefined && !Object.hasOwn(DEFAULT_PORTS, protocol))
    fail('must start with udp://, tcp://, tls://, https:// or quic://, or with none of them');
  // Without brackets, the port in ::1:5300 would be read as part of the address.
  if (protocol && isIPv6(authority)) fail(`needs brackets round its address, as in ${protocol}://[::1]`);

  const { host = '', port } = isIPv6(authority)
    ? { host: authority }
    : (HOST_AND_PORT.exec(authority)?.groups ?? {});
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= MAX_PORT))
    fail(`needs a port from 1 to ${MAX_PORT}`);
  const isAddress = isIP(host) !== 0 || host.startsWith('[');
  if (protocol && !isEncrypted(protocol)) {
    if (!isAddress) fail(`needs an IP address after ${protocol}://`);
    if (fragment !== undefined)
      fail(`has a #NAME, but ${protocol}:// has no certificate to check it against`);
  }
  if (!protocol && !isAddress && fragment !== undefined)
    fail('has two names; put an IP address before the #');
  if (path !== '/' && protocol !== 'https') fail('has a path, which only https:// takes');

  const toName = (word: string): Name => {
    const name = word === '' ? undefined : parseUserName(word);
    return name && isHostName(name) ? name : fail(`needs a host name or an IP address, not ${quote(word)}`);
  };
  if (fragment !== undefined && isIP(fragment)) fail('needs a host name after the #');
  const hostName = isAddress ? undefined : toName(host);
  const dohPath = path === '/' ? undefined : toTemplate(path);
  if (dohPath !== undefined && postPath(dohPath) === undefined) fail('needs a path such as /dns-query');
  return {
    protocol,
    addresses: isAddress ? [parseEndpoint(host, 0).address] : [],
    port: port === undefined ? undefined : Number(port),
    name: fragment === undefined ? hostName : toName(fragment),
    host: fragment === undefined ? undefined : hostName,
    dohPath,
  };
}

/** In the form that `parseUpstream` reads. */
export function formatRoute(route: Route): string {
  const { protocol, name, dohPath = DEFAULT_DOH_PATH } = route;
  const path = protocol === 'https' ? (postPath(dohPath) ?? '') : '';
  const fragment = name && isEncrypted(protocol) ? `#${hostText(name)}` : '';
  return `${protocol}://${formatEndpoint(route)}${path}${fragment}`;
}

/** As TLS and HTTP want it. */
export function hostText(name: Name): string {
  return name.canonical().toString().slice(0, -1);
}

export function isHostName(name: Name): boolean {
  return HOST_NAME.test(name.toString());
}

function toTemplate(path: string): string {
  if (path.includes('{')) return path;
  return `${path}{${path.includes('?') ? '&' : '?'}dns}`;
}
