import { type Socket, createSocket } from 'node:dgram';

/** A UDP socket of the address's family only. It takes no host names, so it binds and sends at once. */
export function createDatagramSocket(address: string): Socket {
  const family = address.includes(':') ? 6 : 4;
  return createSocket({
    type: `udp${family}`,
    ipv6Only: family === 6,
    lookup: (literal, _options, callback) => callback(null, literal, family),
  });
}
