/** How many threads answer clients, and what each is allowed. */

import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { type Config, ConfigError } from '@zonecut/config';
import { hasNativeSockets } from '@zonecut/transport';

/** A container may see all the cores of a large host, and each thread takes memory. */
const MAX_AUTO_WORKERS = 16;

/** The least that `gateway.hotAnswerBytes` may be. */
const MIN_HOT_BYTES = 256 * 1024;

/** RFC 9018 §4.4. */
const COOKIE_SECRET_OCTETS = 16;

export interface Plan {
  readonly workers: number;
  readonly udp: 'batched' | 'node:dgram';
}

/** Throws a `ConfigError` if this host cannot have so many. */
export async function planWorkers({ nativeUdp, gateway: { workers } }: Config): Promise<Plan> {
  if (nativeUdp && (await hasNativeSockets())) {
    const cores = Math.min(availableParallelism(), MAX_AUTO_WORKERS);
    return { workers: workers === 'auto' ? cores : workers, udp: 'batched' };
  }
  if (workers === 'auto' || workers === 1) return { workers: 1, udp: 'node:dgram' };
  const need = nativeUdp ? 'Linux on x64 or arm64, and the optional package koffi' : 'nativeUdp: true';
  throw new ConfigError(`gateway.workers: ${workers} threads cannot share a port without ${need}`);
}

/** What each thread runs on. Only its own thread can evict a connection or an answer, so those limits are split. */
export function configForEach(config: Config, workers: number): Config {
  const { cookieSecrets, hotAnswerBytes, maxConnections, maxConnectionsPerClient } = config.gateway;
  const share = (total: number): number => Math.ceil(total / workers);
  const gateway = {
    ...config.gateway,
    workers,
    cookieSecrets:
      cookieSecrets.length > 0 ? cookieSecrets : [randomBytes(COOKIE_SECRET_OCTETS).toString('hex')],
    hotAnswerBytes: Math.max(MIN_HOT_BYTES, share(hotAnswerBytes)),
    maxConnections: share(maxConnections),
    maxConnectionsPerClient: share(maxConnectionsPerClient),
  };
  return { ...config, gateway };
}
