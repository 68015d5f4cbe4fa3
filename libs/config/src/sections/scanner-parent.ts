/** Where the scanner reads the parent, and where it sends changes. */

import { parseEndpoint } from '@zonecut/transport';
import { TSIG_ALGORITHMS, attempt, decodeBase64 } from '@zonecut/wire';
import { z } from 'zod';
import { domainName, duration, filePath } from '../values.ts';

const DNS_PORT = 53;

/** RFC 5734 §2. */
const EPP_PORT = 700;

const primary = z
  .string()
  .transform((text, context) => {
    const endpoint = attempt(() => parseEndpoint(text, DNS_PORT));
    if (endpoint && endpoint.port > 0) return endpoint;
    context.addIssue('must be an IP address and perhaps a port, such as 192.0.2.1 or "[2001:db8::1]:5353"');
    return z.NEVER;
  })
  .optional();

/** Registries publish host names, so one is allowed here. */
const registry = z.string().transform((text, context) => {
  const named = /^([a-z\d][a-z\d.-]*)(?::(\d{1,5}))?$/i.exec(text);
  const { address, port } = attempt(() => parseEndpoint(text, EPP_PORT)) ?? {
    address: named?.[1],
    port: Number(named?.[2] ?? EPP_PORT),
  };
  if (address !== undefined && port > 0 && port <= 0xffff) return { address, port };
  context.addIssue('must be a host and perhaps a port, such as epp.example:700');
  return z.NEVER;
});

const tsigKey = z
  .strictObject({
    file: filePath().optional().describe('A TSIG key file, as tsig-keygen or keymgr -t writes it.'),
    name: domainName().optional().describe("The key's name. With a file: which of its keys to use."),
    algorithm: z
      .enum(TSIG_ALGORITHMS)
      .default('hmac-sha256')
      .describe('The algorithm that goes with secret.'),
    secret: z
      .string()
      .refine((text) => decodeBase64(text)?.length, 'must be in base64')
      .optional()
      .describe('The secret in base64, in place of a file.'),
  })
  .superRefine(({ file, name, secret }, context) => {
    if (file !== undefined && secret !== undefined) context.addIssue('takes a file or a secret, not both');
    else if (file === undefined && (name === undefined) !== (secret === undefined))
      context.addIssue('needs a file, or both a name and a secret');
  })
  .prefault({});

const transfer = z.strictObject({
  server: primary.describe('A server that gives the parent zone by AXFR.'),
  key: tsigKey,
  timeout: duration(1, 86_400).prefault('1h').describe('How long a whole transfer may take.'),
});

const update = z.strictObject({
  server: primary.describe("The parent's primary server."),
  key: tsigKey,
});

/** An XML Schema token of a length that RFC 5730 §4 allows. */
function token(shortest: number, longest: number): z.ZodString {
  return z
    .string()
    .regex(
      new RegExp(`^(?=.{${shortest},${longest}}$)[^\\s\\p{C}]+(?: [^\\s\\p{C}]+)*$`, 'u'),
      `must have ${shortest} to ${longest} printable characters`,
    );
}

const epp = z.strictObject({
  server: registry.optional().describe("The registry's EPP server."),
  serverName: domainName().optional().describe('The name in its certificate. Default: the host in server.'),
  ca: filePath().optional().describe("Roots for its certificate, in PEM. Default: Node's own."),
  cert: filePath().optional().describe('The client certificate and its intermediates, in PEM.'),
  key: filePath().optional().describe("The client certificate's private key, in PEM."),
  clientId: token(3, 16).optional().describe('The account to log in to.'),
  password: token(6, 16).optional().describe("The account's password."),
  dnssec: z
    .enum(['ds', 'key'])
    .default('ds')
    .describe('Whether the registry takes DS data or key data (RFC 5910 section 4).'),
  hosts: z
    .enum(['auto', 'objects', 'attributes'])
    .default('auto')
    .describe('How the registry keeps name servers. auto: as objects if its greeting offers them.'),
});

const apply = z
  .strictObject({
    target: z.enum(['off', 'update', 'epp', 'bus']).default('off').describe('Where changes go.'),
    timeout: duration(0.1, 600).prefault('30s').describe('How long to wait for each reply of the target.'),
    update: update.prefault({}),
    epp: epp.prefault({}),
  })
  .superRefine((settings, context) => {
    const need = (...path: string[]): void =>
      context.addIssue({ code: 'custom', path, message: `is needed for target: ${settings.target}` });
    if (settings.target === 'update') {
      const { server, key } = settings.update;
      if (!server) need('update', 'server');
      if (key.file === undefined && key.secret === undefined) need('update', 'key');
    }
    if (settings.target === 'epp') {
      for (const key of ['server', 'cert', 'key', 'clientId', 'password'] as const)
        if (settings.epp[key] === undefined) need('epp', key);
    }
  });

export const parentKeys = {
  parent: domainName().optional().describe("The parent's name. Without it, the scanner does not run."),
  zoneFile: filePath().optional().describe("The parent's zone file."),
  transfer: transfer.prefault({}),
  apply: apply.prefault({}),
};
