import { ConfigError } from '@zonecut/config';
import {
  type ListenUrl,
  type Listener,
  type TcpOptions,
  type UdpOptions,
  formatListenUrl,
  listenTcp,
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

/** Opens all of the listeners or none. Throws a `ConfigError`. */
export async function openListeners(
  urls: readonly string[],
  options: UdpOptions & TcpOptions,
): Promise<Listener[]> {
  const listeners: Listener[] = [];
  for (const [index, url] of urls.map(parseListenUrl).entries()) {
    try {
      listeners.push(await (url.protocol === 'udp' ? listenUdp : listenTcp)(url, options));
    } catch (error) {
      await stopListeners(listeners);
      throw cannotListen(index, url, error as NodeJS.ErrnoException);
    }
  }
  return listeners;
}

export async function stopListeners(listeners: readonly Listener[]): Promise<void> {
  await Promise.all(listeners.map((listener) => listener.stop()));
}

function cannotListen(index: number, url: ListenUrl, cause: NodeJS.ErrnoException): ConfigError {
  const remedy = REMEDIES[cause.code ?? ''] ?? cause.message;
  return new ConfigError(`gateway.listen[${index}]: cannot listen on ${formatListenUrl(url)}: ${remedy}`, {
    cause,
  });
}
