/** How the scanner asks and judges children. */

import { z } from 'zod';
import { duration } from '../values.ts';

const DAY = 86_400;

export const checkKeys = {
  accept: z
    .enum(['either', 'both', 'cds', 'cdnskey'])
    .default('either')
    .describe('Which of CDS and CDNSKEY a child must publish. With cds or cdnskey, the other is not read.'),
  dsMode: z
    .enum(['copy', 'full', 'augment'])
    .default('copy')
    .describe("Publish the child's SHA-256 digests, only calculated ones, or both (RFC 7344 section 6.2.1)."),
  digests: z
    .array(z.enum(['sha256', 'sha384']))
    .min(1, 'needs at least one digest type')
    .default(['sha256'])
    .describe('The digest types that full and augment calculate.'),
  holdDown: duration(0, 90 * DAY)
    .prefault(0)
    .describe('How long a request for a new DS set must stand before it is accepted.'),
  bootstrap: z
    .enum(['authenticated', 'delay', 'off'])
    .default('authenticated')
    .describe('How a child gets its first DS set: by RFC 9615, also after bootstrapDelay, or not at all.'),
  bootstrapDelay: duration(1, 90 * DAY)
    .prefault('3d')
    .describe('How long an unauthenticated request must stand, with bootstrap: delay.'),
  csync: z.boolean().default(true).describe('Follow CSYNC records (RFC 7477).'),
  retryAfter: duration(0.1, DAY)
    .prefault('5m')
    .describe(
      'The first wait after a silent server or an inconsistency. Each further wait is twice as long.',
    ),
  retries: z.int().min(0).max(16).default(8).describe('Retries before a silent server is left out.'),
  queryTimeout: duration(0.05, 30).prefault('2s').describe("How long to wait for a child's server to reply."),
  queryRate: z.int().min(1).default(100).describe('Queries a second from one worker to one server address.'),
};
