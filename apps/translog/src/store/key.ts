/** The log's key, and the name that goes with it. Both are for life: monitors know the log by them. */

import { ConfigError } from '@zonecut/config';
import { type Folder, StorageError } from '@zonecut/storage';
import { type Signer, TlogError, createSigner, parseVerifierKey } from '@zonecut/tlog';
import {
  type KeyObject,
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
} from 'node:crypto';

export const KEY_FILE = 'key.pem';

/** For a log that has signed nothing yet. A key that an interrupted start has left is used. */
export async function firstSigner(folder: Folder, origin: string | undefined): Promise<Signer> {
  const key = (await readKey(folder)) ?? generateKeyPairSync('ed25519').privateKey;
  // Also if it was there, since it may never have reached the disk.
  await folder.write(KEY_FILE, key.export({ format: 'pem', type: 'pkcs8' }).toString());
  return createSigner(origin ?? defaultOrigin(key), key);
}

/** The signer for the verifier key that the database names. */
export async function signerFor(folder: Folder, vkey: string, origin: string | undefined): Promise<Signer> {
  const path = folder.pathOf(KEY_FILE);
  const name = nameIn(vkey, folder);
  if (origin !== undefined && origin !== name)
    throw new ConfigError(
      `translog.origin is ${origin}, but the log in ${folder.path} is ${name}, and cannot be renamed; ` +
        'correct the setting, or move the folder away to begin a new log',
    );
  const key = await readKey(folder);
  if (!key) throw new StorageError('damaged', `${path} is missing, and no other key may sign this log`);
  const signer = createSigner(name, key);
  if (signer.vkey !== vkey) throw new StorageError('damaged', `${path} is not the key of this log, ${vkey}`);
  return signer;
}

function nameIn(vkey: string, folder: Folder): string {
  try {
    return parseVerifierKey(vkey).name;
  } catch (error) {
    if (!(error instanceof TlogError)) throw error;
    throw new StorageError('damaged', `the database in ${folder.path} is damaged: ${error.message}`);
  }
}

async function readKey(folder: Folder): Promise<KeyObject | undefined> {
  const pem = await folder.read(KEY_FILE);
  if (pem === undefined) return undefined;
  const key = parseKey(pem);
  if (key?.asymmetricKeyType === 'ed25519') return key;
  throw new StorageError('damaged', `${folder.pathOf(KEY_FILE)} is not an Ed25519 private key in PEM`);
}

function parseKey(pem: string): KeyObject | undefined {
  try {
    return createPrivateKey(pem);
  } catch {
    return undefined;
  }
}

/** Unique, as an origin must be, and it gives no host name away. */
function defaultOrigin(key: KeyObject): string {
  const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' });
  return `zonecut.invalid/${createHash('sha256').update(publicKey).digest('hex').slice(0, 16)}`;
}
