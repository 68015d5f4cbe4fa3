/** A zone's two keys, in one JSON file that is written once and never changed. */

import { ConfigError } from '@zonecut/config';
import { KeyFlag, type SigningAlgorithm, SigningKey } from '@zonecut/dnssec';
import { type Name, decodeText } from '@zonecut/wire';
import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { z } from 'zod';
import { DELEG_KEY_FLAG } from '../zone/zone.ts';

const FORMAT_VERSION = 1;

/** A flag cannot be added without a rollover, so it is there from the start (draft-ietf-deleg §6.5.1). */
const ZSK_FLAGS = KeyFlag.ZONE | DELEG_KEY_FLAG;
const KSK_FLAGS = KeyFlag.ZONE | KeyFlag.SEP;

const storedKey = z.object({ flags: z.int().min(0).max(0xffff), privateKey: z.string() });
const storedKeys = z.object({
  formatVersion: z.literal(
    FORMAT_VERSION,
    `must be ${FORMAT_VERSION}; a later release may have written the file`,
  ),
  algorithm: z.int(),
  ksk: storedKey,
  zsk: storedKey,
});

type StoredKey = z.output<typeof storedKey>;

export interface ZoneKeys {
  /** Signs the DNSKEY RRset, and is what the DS record describes. */
  readonly ksk: SigningKey;
  readonly zsk: SigningKey;
}

export interface KeyTerms {
  readonly algorithm: SigningAlgorithm;
  readonly delegationOnly: boolean;
  /** The bit that stands for DELEGATION_ONLY. */
  readonly flag: number;
}

export class KeyFile {
  readonly path: string;

  constructor(
    dataDir: string,
    private readonly apex: Name,
    private readonly terms: KeyTerms,
  ) {
    this.path = join(dataDir, 'keys', `K${encodeURIComponent(apex.canonical().toString())}json`);
  }

  /** Undefined if there is no file. New keys would make the zone bogus, so a bad file is a `ConfigError`. */
  async read(): Promise<ZoneKeys | undefined> {
    try {
      const { algorithm, ksk, zsk } = storedKeys.parse(parseJson(decodeText(await readFile(this.path))));
      const { terms } = this;
      if (algorithm !== terms.algorithm)
        throw new Error(
          `the keys have algorithm ${algorithm}, but the zone is configured with ${terms.algorithm}`,
        );
      // The DS record covers the flags, so changing them in place would make the zone bogus.
      const hasFlag = (ksk.flags & terms.flag) !== 0;
      if (hasFlag !== terms.delegationOnly)
        throw new Error(
          `the key-signing key ${hasFlag ? 'has' : 'lacks'} the DELEGATION_ONLY flag, but the zone is configured with delegationOnly: ${String(terms.delegationOnly)}`,
        );
      const load = ({ flags, privateKey }: StoredKey): SigningKey =>
        new SigningKey(terms.algorithm, flags, privateKey);
      return { ksk: load(ksk), zsk: load(zsk) };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      const advice = `mend that, or remove the file and give the parent of ${this.apex.toString()} a new DS record`;
      throw new ConfigError(`${this.path}: ${causeOf(error)}; ${advice}`);
    }
  }

  /** Makes keys if there are none, and says so. Resolves once they are on disk. Throws a `ConfigError`. */
  async readOrCreate(tell: (note: string) => void): Promise<ZoneKeys> {
    const existing = await this.read();
    if (existing) return existing;
    try {
      await this.create();
      tell(`made new keys for ${this.apex.toString()} in ${this.path}; its parent needs their DS record`);
    } catch (error) {
      // Another process came first, and its keys count.
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST')
        throw new ConfigError(`${this.path} cannot be written: ${causeOf(error)}; name a writable dataDir`);
    }
    const created = await this.read();
    if (!created) throw new ConfigError(`${this.path} leads nowhere; restore the keys that it stood for`);
    return created;
  }

  private async create(): Promise<void> {
    const { algorithm, delegationOnly, flag } = this.terms;
    const generate = (flags: number): StoredKey => ({
      flags,
      privateKey: SigningKey.generate(algorithm, flags).pem,
    });
    const keys = {
      formatVersion: FORMAT_VERSION,
      algorithm,
      ksk: generate(KSK_FLAGS | (delegationOnly ? flag : 0)),
      zsk: generate(ZSK_FLAGS),
    };
    const folder = dirname(this.path);
    const draft = join(folder, `.${randomUUID()}`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    try {
      await writeFile(draft, `${JSON.stringify(keys, undefined, 2)}\n`, { mode: 0o600, flush: true });
      // Unlike a rename, a link never replaces a file.
      await link(draft, this.path);
    } finally {
      await rm(draft, { force: true });
    }
    const entries = await open(folder);
    await entries.sync().finally(() => entries.close());
  }
}

/** The parser's own message would quote the file, and so a private key. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('the file is not JSON');
  }
}

function causeOf(error: unknown): string {
  const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
  if (issue) return `${issue.path.join('.')}: ${issue.message}`;
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}
