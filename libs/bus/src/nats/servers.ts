import type { ConnectionOptions } from '@nats-io/transport-node';
import { unescape } from 'node:querystring';

export type ServerOptions = Pick<ConnectionOptions, 'tls' | 'user' | 'pass' | 'token'> & {
  servers: string[];
};

const NATS_PORT = 4222;

/**
 * Reads `nats://[USER:PASSWORD@ | TOKEN@]HOST[:PORT]`, or several with commas between them. The credentials
 * are taken out, so that `servers` can be logged. One `tls://` URL requires TLS of every server.
 */
export function parseServers(text: string): ServerOptions {
  const urls = text.split(',').map((url) => new URL(url.trim()));
  return {
    servers: urls.map(({ hostname, port }) => `${hostname}:${port || NATS_PORT}`),
    ...(urls.some(({ protocol }) => protocol === 'tls:') && { tls: {} }),
    ...credentialsOf(urls.find(({ username }) => username !== '')),
  };
}

function credentialsOf(url: URL | undefined): Pick<ConnectionOptions, 'user' | 'pass' | 'token'> {
  if (!url) return {};
  if (url.password === '') return { token: unescape(url.username) };
  return { user: unescape(url.username), pass: unescape(url.password) };
}
