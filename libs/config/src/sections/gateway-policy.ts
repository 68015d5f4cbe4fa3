/** The parts of the gateway's section that change answers, or record them. */

import { checkNetwork, parseEndpoint } from '@zonecut/transport';
import { TextError, parseAddress, quote } from '@zonecut/wire';
import { z } from 'zod';
import { byteSize, domainName, duration, filePath } from '../values.ts';
import { textFor } from './listeners.ts';

/** "This host", private, shared, loopback and link-local (RFC 6890), and the old site-local range (RFC 3879). */
const PRIVATE_NETWORKS = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '::/127',
  'fc00::/7',
  'fe80::/10',
  'fec0::/10',
];

/** Leaves a blocked answer with a usual question under 512 octets. */
const MAX_TEXT_CHARACTERS = 200;

const paths = z.array(filePath()).default([]);

function networkOf(family: 4 | 6): z.ZodString {
  return textFor((text) => {
    checkNetwork(text);
    if (text.includes(':') !== (family === 6))
      throw new TextError(`${quote(text)} is not an IPv${family} network`);
  });
}

/** RFC 6052 §2.2. */
const nat64Prefix = textFor((text) => {
  const [, address = ''] = /^(.*)\/(?:32|40|48|56|64|96)$/.exec(text) ?? [];
  const octets = parseAddress(address);
  if (octets?.length !== 16)
    throw new TextError(
      `${quote(text)} is not an IPv6 prefix of 32, 40, 48, 56, 64 or 96 bits, such as 64:ff9b::/96`,
    );
  checkNetwork(text);
  if (octets[8] !== 0) throw new TextError(`${quote(text)} must have zeros in bits 64 to 71`);
});

export const localSection = z.strictObject({
  records: z.array(z.string()).default([]).describe('Records in zone format, one in each entry.'),
  files: paths.describe('Files of records in zone format.'),
  hosts: paths.describe('Files in the format of /etc/hosts.'),
  ttl: duration(0, 86_400).default(300).describe('The TTL of hosts, and of records that have none.'),
});

const blocklist = z
  .strictObject({
    file: filePath().describe('A list in hosts, plain-domain or RPZ format.'),
    reason: z
      .enum(['blocked', 'censored', 'filtered'])
      .default('blocked')
      .describe('The Extended DNS Error: 15, 16 or 17.'),
    text: z.string().max(MAX_TEXT_CHARACTERS).optional().describe("The error's text. Default: the name."),
    answer: z
      .enum(['nxdomain', 'nodata', 'zero', 'refused'])
      .default('nxdomain')
      .describe('What is sent in place of NXDOMAIN. zero: the addresses 0.0.0.0 and ::.'),
    subdomains: z
      .boolean()
      .optional()
      .describe('Also block the names below each. Default: for plain domains, and not for hosts.'),
  })
  .meta({ type: ['string', 'object'], format: 'path' });

export const blocklists = z
  .array(z.preprocess((entry) => (typeof entry === 'string' ? { file: entry } : entry), blocklist))
  .default([])
  .describe('Lists of names to block: paths, or mappings with a file. The first that has a name decides.');

export const allowlists = paths.describe('Lists of names that no blocklist applies to.');

export const rebindingSection = z.strictObject({
  protect: z.boolean().default(false).describe('Remove private addresses from public answers.'),
  networks: z.array(textFor(checkNetwork)).default(PRIVATE_NETWORKS).describe('The private addresses.'),
  except: z.array(domainName()).default([]).describe('Names at and below which they are let through.'),
});

export const dns64Section = z
  .strictObject({
    prefix: nat64Prefix.optional().describe("The NAT64's prefix, such as 64:ff9b::/96. Turns DNS64 on."),
    ranges: z
      .array(
        z.strictObject({
          network: networkOf(4).describe('IPv4 addresses.'),
          prefix: nat64Prefix.describe('Their prefix.'),
        }),
      )
      .default([])
      .describe('IPv4 networks with a prefix of their own. The first that matches applies.'),
    exclude: z
      .array(networkOf(6))
      .default(['::ffff:0:0/96'])
      .describe('AAAA records in these networks count as absent.'),
  })
  .refine(({ prefix, ranges }) => prefix !== undefined || ranges.length === 0, {
    path: ['ranges'],
    error: 'needs gateway.dns64.prefix, for all other addresses',
  });

export const queryLogSection = z
  .strictObject({
    file: filePath().optional().describe('Log each query to this file.'),
    socket: filePath().optional().describe('Log each query to this Unix socket.'),
    tcp: textFor((text) => {
      if (parseEndpoint(text, 0).port === 0) throw new TextError(`${quote(text)} needs a port`);
    })
      .optional()
      .describe('Log each query to this IP address and port.'),
    format: z.enum(['json', 'dnstap']).default('json').describe('JSON lines, or dnstap in Frame Streams.'),
    bufferBytes: byteSize(256 * 1024, 1024 ** 3)
      .prefault('8MiB')
      .describe('Memory for entries that wait to be written. More are dropped.'),
  })
  .refine(({ file, socket, tcp }) => [file, socket, tcp].filter(Boolean).length <= 1, {
    error: 'takes only one of file, socket and tcp',
  });
