/** The parts of the gateway's section that say who the resolver is, and where it gets what it hands out. */

import { parseAddress } from '@zonecut/wire';
import { z } from 'zod';
import { domainName, filePath } from '../values.ts';

/** Not an address, and not the name that RFC 9462 §4 forbids. Leaves room for `_65535._dns.` before it. */
const HOST_NAME = /^(?![\d.]+$)(?!(?:.*\.)?resolver\.arpa\.$)(?=.{1,240}$)(?:[a-z\d-]+\.)+$/i;

/** With `infourl=` before it, it must fit one string of a record. */
const MAX_URL_CHARACTERS = 247;

/** More would not leave the records small enough for UDP. */
const MAX_ADDRESSES = 8;

function isUrl(text: string, schemes: readonly string[]): boolean {
  if (!/^[!-~]+$/.test(text) || !URL.canParse(text)) return false;
  const { username, password } = new URL(text);
  return schemes.some((scheme) => text.startsWith(scheme)) && username === '' && password === '';
}

const pageUrl = z
  .string()
  .max(MAX_URL_CHARACTERS, `must have at most ${MAX_URL_CHARACTERS} characters`)
  .refine((text) => isUrl(text, ['https://']), 'must be an https:// URL, in ASCII')
  .optional();

export const tlsSection = z.strictObject({
  cert: filePath()
    .optional()
    .describe('The certificate and its intermediates, in PEM. Read again when it changes.'),
  key: filePath().optional().describe("The certificate's private key, in PEM."),
  name: domainName()
    .refine((name) => HOST_NAME.test(name), 'must be a host name, such as dns.example')
    .optional()
    .describe("The resolver's name. Default: the first in the certificate."),
  clientCa: filePath()
    .optional()
    .describe('Certificates in PEM. If set, encrypted clients must show a certificate that one has issued.'),
});

export const discoverySection = z.strictObject({
  addresses: z
    .array(
      z
        .string()
        .refine((text) => parseAddress(text)?.some(Boolean), 'must be an IP address that clients can reach'),
    )
    .max(MAX_ADDRESSES)
    .default([])
    .describe("The addresses that clients see, as behind NAT or a load balancer. []: the listeners' own."),
});

export const resolverInfoSection = z.strictObject({
  infoUrl: pageUrl.describe('A page for those who troubleshoot this resolver.'),
  identityUrl: pageUrl.describe('A page that tells end users whose resolver this is.'),
});

export const trustAnchorUrl = z
  .string()
  .refine(
    (text) => text === 'off' || isUrl(text, ['https://', 'http://']),
    'must be the URL of a folder, or off',
  )
  .default('https://data.iana.org/root-anchors/')
  .describe('Where root-anchors.xml and root-anchors.p7s are fetched when a client asks for them, or off.');
