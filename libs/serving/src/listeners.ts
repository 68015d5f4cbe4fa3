import { ConfigError } from '@zonecut/config';
import {
  type Credentials,
  type HttpsOptions,
  type ListenUrl,
  type Listener,
  type SecureListener,
  type UdpOptions,
  formatListenUrl,
  listenHttps,
  listenQuic,
  listenTcp,
  listenTls,
  listenUdp,
  parseListenUrl,
} from '@zonecut/transport';

const REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop the program that has it, or choose another port',
  EACCES: 'permission denied; choose a port above 1023, or grant CAP_NET_BIND_SERVICE',
  EADDRNOTAVAIL: 'this host has no such address; choose one that it has, or 0.0.0.0 or [::]',
  EAFNOSUPPORT: 'this host has IPv6 turned off; remove the entry',
  EINVAL: 'the address cannot be bound; a link-local one needs its interface, as in [fe80::1%eth0]',
};

export interface ListenOptions extends UdpOptions, Omit<HttpsOptions, 'credentials'> {
  readonly credentials: Credentials | undefined;
}

/** Opens all of the listeners or none. `section` is where the configuration lists them. Throws a `ConfigError`. */
export async function openListeners(
  section: string,
  urls: readonly string[],
  options: ListenOptions,
): Promise<Listener[]> {
  const listeners: Listener[] = [];
  for (const [index, url] of urls.map(parseListenUrl).entries()) {
    try {
      listeners.push(await open(url, options));
    } catch (error) {
      await stopListeners(listeners);
      throw cannotListen(`${section}.listen[${index}]`, url, error as NodeJS.ErrnoException);
    }
  }
  return listeners;
}

export async function stopListeners(listeners: readonly Listener[]): Promise<void> {
  await Promise.all(listeners.map((listener) => listener.stop()));
}

/** QUIC goes first: it has a TLS library of its own, and may refuse what Node has already passed. */
export function renewListeners(listeners: readonly Listener[], credentials: Credentials): void {
  const secure = listeners.filter((listener): listener is SecureListener => 'renew' in listener);
  const rank = ({ url }: Listener): number => (url.protocol === 'quic' ? 0 : 1);
  for (const listener of secure.sort((a, b) => rank(a) - rank(b))) listener.renew(credentials);
}

function open(url: ListenUrl, { credentials, ...options }: ListenOptions): Promise<Listener> {
  if (url.protocol === 'udp') return listenUdp(url, options);
  if (url.protocol === 'tcp') return listenTcp(url, options);
  if (!credentials) throw new Error('no certificate is set');
  const listen = { tls: listenTls, https: listenHttps, quic: listenQuic }[url.protocol];
  return listen(url, { ...options, credentials });
}

function cannotListen(key: string, url: ListenUrl, cause: NodeJS.ErrnoException): ConfigError {
  const remedy = REMEDIES[cause.code ?? ''] ?? cause.message;
  return new ConfigError(`${key}: cannot listen on ${formatListenUrl(url)}: ${remedy}`, {
    cause,
  });
}
