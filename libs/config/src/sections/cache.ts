import { z } from 'zod';
import { byteSize, duration } from '../values.ts';

/** Up to the seven days at which RFC 8767 §4 caps a TTL. */
const lifetime = duration(1, 604_800).refine(Number.isInteger, 'must be a whole number of seconds');

export const cacheSection = z.strictObject({
  shard: z
    .string()
    .regex(/^[\w-]{1,63}$/, 'must be 1 to 63 letters, digits, - or _')
    .optional()
    .describe('The name of this shard, unique on the bus. Default: made from the host name and admin port.'),
  maxBytes: byteSize(65_536).prefault('128MiB').describe('Memory for the entries of one shard.'),
  snapshot: z
    .boolean()
    .default(true)
    .describe('Save the shard in dataDir at a clean stop, and start warm from that.'),
  serveStale: z
    .boolean()
    .default(true)
    .describe('Answer with expired data when its servers fail (RFC 8767).'),
  maxStale: lifetime.default(86_400).describe('How long past its TTL data may be served stale.'),
  prefetch: z
    .boolean()
    .default(true)
    .describe('Refresh an answer that is asked for in the last tenth of its TTL.'),
  maxTtl: lifetime.default(86_400).describe('How long records are kept at most.'),
  maxNegativeTtl: lifetime.default(3600).describe('How long denials are kept at most.'),
});
