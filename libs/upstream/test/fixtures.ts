import { readFileSync } from 'node:fs';
import type { Authority } from '@zonecut/lab';
import { Flag, Name, RRClass, RRType, createMessage, parseZone } from '@zonecut/wire';
import { onTestFinished, vi } from 'vitest';
import {
  type Bootstrap,
  type Channel,
  type Found,
  type UpstreamsOptions,
  createUpstreams,
} from '../src/index.ts';

// The system's roots are of no use here, and slow to load each time.
vi.stubEnv('SSL_CERT_FILE', '/dev/null');

export const NAME = Name.parse('dns.example.');
export const PKIX = { required: ['pkix'] } as const;
export const DANE = { required: ['dane'] } as const;
export const NOTHING = { required: [] } as const;

export function upstreamsFor(authority: Authority, options: Partial<UpstreamsOptions> = {}) {
  const ca = readFileSync(authority.caFile, 'utf8');
  const upstreams = createUpstreams({ ca, padding: 'block-length', ipv4: true, ipv6: true, ...options });
  onTestFinished(() => upstreams.close());
  return upstreams;
}

/** Finds the records of a zone text, all secure and good for an hour unless `fields` say otherwise. */
export function bootstrapFrom(text = '', fields: Partial<Found> = {}): Bootstrap {
  const records = parseZone(text, { defaultTtl: 3600 });
  return (name, type) => {
    const rdatas = records
      .filter((each) => each.type === type && each.name.equals(name))
      .map(({ rdata }) => rdata);
    return Promise.resolve({ name, rdatas, secure: true, expiresAt: Date.now() + 3_600_000, ...fields });
  };
}

export function ask(channel: Channel, name = 'www.example.', timeoutMs = 30_000) {
  const questions = [{ name: Name.parse(name), type: RRType.A, class: RRClass.IN }];
  const edns = { udpSize: 1232, version: 0, flags: 0, options: [] };
  return channel.exchange(createMessage({ flags: Flag.RD, questions, edns }), { timeoutMs });
}
