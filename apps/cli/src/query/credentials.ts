/** The certificates and the key that the command's options name. */

import { X509Certificate, createPrivateKey } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { StubOptions } from '@zonecut/client';
import { decodeText } from '@zonecut/wire';
import { CommandError } from '../failure.ts';
import type { QueryFlags } from './flags.ts';

export async function credentialsFrom({
  ca,
  cert,
  key = cert,
}: QueryFlags): Promise<Pick<StubOptions, 'ca' | 'identity'>> {
  const roots = ca === undefined ? undefined : (await readCertificate(ca)).text;
  if (key === undefined) return { ca: roots };
  if (cert === undefined) throw new CommandError('--key needs --cert');
  const [own, secret] = [
    await readCertificate(cert),
    await readPem(key, 'unencrypted private key', createPrivateKey),
  ];
  if (!own.parsed.checkPrivateKey(secret.parsed))
    throw new CommandError(`the key in ${key} does not belong to ${cert}`);
  return { ca: roots, identity: { cert: own.text, key: secret.text } };
}

function readCertificate(file: string): Promise<{ text: string; parsed: X509Certificate }> {
  return readPem(file, 'certificate', (text) => new X509Certificate(text));
}

async function readPem<T>(
  file: string,
  what: string,
  parse: (text: string) => T,
): Promise<{ text: string; parsed: T }> {
  const bytes = await readFile(file).catch((error: unknown) => {
    throw new CommandError(`cannot read ${file}: ${(error as Error).message}`);
  });
  try {
    const text = decodeText(bytes);
    return { text, parsed: parse(text) };
  } catch {
    throw new CommandError(`${file} holds no ${what} in PEM form`);
  }
}
