import { z } from 'zod';
import { byteSize } from '../values.ts';

export const cacheSection = z.strictObject({
  shard: z
    .string()
    .regex(/^[\w-]{1,63}$/, 'must be 1 to 63 letters, digits, - or _')
    .optional()
    .describe('The name of this shard, unique on the bus. Default: made from the host name and admin port.'),
  maxBytes: byteSize(65_536).prefault('128MiB').describe('Memory for the entries of one shard.'),
  serveStale: z
    .boolean()
    .default(true)
    .describe('Answer with expired data when its servers fail (RFC 8767).'),
  maxStale: z
    .number()
    .int()
    .min(1)
    .max(604_800)
    .default(86_400)
    .describe('Seconds past its TTL that data may be served stale.'),
  prefetch: z
    .boolean()
    .default(true)
    .describe('Refresh an answer that is asked for in the last tenth of its TTL.'),
  maxTtl: z
    .number()
    .int()
    .min(1)
    .max(604_800)
    .default(86_400)
    .describe('Seconds that records are kept at most.'),
  maxNegativeTtl: z
    .number()
    .int()
    .min(1)
    .max(604_800)
    .default(3600)
    .describe('Seconds that denials are kept at most.'),
});
