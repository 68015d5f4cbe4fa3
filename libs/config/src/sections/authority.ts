import { WireError, encodeAuthInfo } from '@zonecut/wire';
import { z } from 'zod';
import { domainName, duration, filePath } from '../values.ts';
import { tlsSection } from './encryption.ts';
import { listenUrls, requireCertificate } from './listeners.ts';

const DAY = 86_400;

/** With its signature, the record still fits one datagram. */
const MAX_AUTHINFO_OCTETS = 512;

const zone = z
  .strictObject({
    name: domainName().describe("The zone's apex."),
    file: filePath().describe('Its zone file. Read again when it changes.'),
    sign: z.boolean().default(true).describe('false: serve the file as it is, signed or not.'),
    algorithm: z
      .literal([8, 13, 14, 15, 16], 'must be 8, 13, 14, 15 or 16')
      .default(13)
      .describe('The DNSSEC algorithm of its keys.'),
    delegationOnly: z
      .boolean()
      .default(false)
      .describe('Give its key the DELEGATION_ONLY flag, and refuse records that would break the promise.'),
  })
  .refine(({ sign, delegationOnly }) => sign || !delegationOnly, {
    path: ['delegationOnly'],
    error: 'needs sign: true, since the flag is on a key that is kept here',
  });

function refuseRepeats(zones: { name: string }[], context: z.RefinementCtx): void {
  const seen = new Set<string>();
  for (const [index, { name }] of zones.entries()) {
    if (seen.has(name.toLowerCase()))
      context.addIssue({ code: 'custom', path: [index, 'name'], message: 'is listed twice' });
    seen.add(name.toLowerCase());
  }
}

function checkAuthInfo(info: Record<string, unknown>, context: z.RefinementCtx): void {
  try {
    if (encodeAuthInfo(info).length > MAX_AUTHINFO_OCTETS)
      context.addIssue(`must be at most ${MAX_AUTHINFO_OCTETS} octets as JSON`);
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    context.addIssue(`cannot be published: ${error.message}`);
  }
}

export const authoritySection = z
  .strictObject({
    listen: listenUrls('authority', 5301),
    tls: tlsSection.pick({ cert: true, key: true }).prefault({}),
    zones: z
      .array(zone)
      .superRefine(refuseRepeats)
      .default([])
      .describe('The zones to serve. With none, the service does not run.'),
    signatureLifetime: duration(10, 365 * DAY)
      .prefault('14d')
      .describe('How long signatures are valid. They are made afresh after a quarter of it.'),
    authinfo: z
      .record(z.string(), z.unknown())
      .superRefine(checkAuthInfo)
      .default({ 'ecs-supported': false })
      .describe('The object that answers AUTHINFO queries.'),
  })
  .superRefine(requireCertificate('authority'));
