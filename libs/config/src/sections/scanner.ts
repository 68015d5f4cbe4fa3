import { parseListenUrl } from '@zonecut/transport';
import { z } from 'zod';
import { duration } from '../values.ts';
import { textFor } from './listeners.ts';
import { checkKeys } from './scanner-checks.ts';
import { parentKeys } from './scanner-parent.ts';

const DAY = 86_400;

const brake = z.strictObject({
  changes: z.int().min(0).default(25).describe('So many children may change in any one run.'),
  percent: z
    .number()
    .min(0)
    .max(100)
    .default(1)
    .describe('Or this share of all children, if that is more. Beyond both, applying pauses.'),
});

const shortTtl = z.strictObject({
  ttl: duration(1, DAY)
    .prefault('5m')
    .transform(Math.round)
    .describe('The TTL that a new DS set starts with.'),
  period: duration(0, 30 * DAY)
    .prefault('2d')
    .describe("How long it keeps that; never less than the old set's TTL."),
});

const notify = z.strictObject({
  listen: z
    .array(textFor(parseListenUrl).regex(/^\s*(udp|tcp):/i, 'must start with udp:// or tcp://'))
    .default([])
    .describe('Where to take NOTIFY messages: udp:// or tcp://, an IP address and a port. Default: nowhere.'),
  perSource: z
    .int()
    .min(1)
    .default(600)
    .describe('Notifications a minute from one IPv4 address or IPv6 /56.'),
  perZone: z.int().min(1).default(3).describe('Notifications a minute for one child.'),
});

export const scannerSection = z.strictObject({
  ...parentKeys,
  ...checkKeys,
  interval: duration(1, 30 * DAY)
    .prefault('1d')
    .describe('From the start of one run over all children to the next.'),
  refresh: duration(1, 7 * DAY)
    .prefault('1h')
    .describe('How often the zone file or the transfer is read again.'),
  publishDelay: duration(0, 30 * DAY)
    .prefault('1d')
    .describe('How long an applied change may take to show in the delegations that are read.'),
  lease: duration(1, 3600)
    .prefault('10m')
    .describe('After this long without a report, a job is issued again.'),
  maxJobs: z.int().min(1).max(20_000).default(1000).describe('Scheduled jobs that may be out at once.'),
  concurrency: z.int().min(1).max(1000).default(64).describe('Children that one worker scans at once.'),
  retention: duration(DAY, 36_500 * DAY)
    .prefault('400d')
    .describe('How long the audit trail keeps an entry.'),
  brake: brake.prefault({}),
  shortTtl: shortTtl.prefault({}),
  notify: notify.prefault({}),
});
