/** The keys of one zone, as files in BIND's format, which all three signers read. */

import { DEFAULT_CODE_POINTS } from '@zonecut/wire';
import { existsSync } from 'node:fs';
import { copyFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { once } from './once.ts';
import { createFolder, runTool } from './programs.ts';

const RSA_ALGORITHMS = [5, 7, 8, 10];
const LONG_AGO = '20000101';

export type Algorithm = 5 | 7 | 8 | 10 | 13 | 14 | 15 | 16;

/**
 * An active key signs the DNSKEY set and has a DS. So does a flagged one, with DELEGATION_ONLY. A revoked one
 * signs with the REVOKE bit (RFC 5011 §2.1).
 */
export type KeyState = 'active' | 'flagged' | 'published' | 'revoked';

export interface Key {
  /** The path of its two files, less `.key` and `.private`. */
  readonly path: string;
  /** Its record, as a line of zone text. */
  readonly dnskey: string;
  readonly state: KeyState;
}

export interface KeySet {
  readonly ksks: readonly Key[];
  readonly zsk: Key;
}

/** Keys for one zone name. They outlast their lab, because making them is most of the cost of a lab. */
interface Stock {
  readonly zone: string;
  readonly paths: Map<string, Promise<string>>;
  /** The folder of the zone that has them now. No other zone gets them until it is removed. */
  holder: string;
}

const stocks: Stock[] = [];
const dsByKey = new Map<string, Promise<string>>();

function takeStock(zone: string, holder: string): Stock {
  const free = stocks.find((stock) => stock.zone === zone && !existsSync(stock.holder));
  if (free) return Object.assign(free, { holder });
  const stock = { zone, paths: new Map(), holder };
  stocks.push(stock);
  return stock;
}

export class KeyRing {
  private readonly stock: Stock;

  constructor(zone: string, holder: string) {
    this.stock = takeStock(zone, holder);
  }

  /** A key is made when its label is first used, and is the same key from then on. */
  async select(algorithm: Algorithm, states: Readonly<Record<string, KeyState>>): Promise<KeySet> {
    const { paths } = this.stock;
    const ksks: Key[] = [];
    for (const [label, state] of Object.entries(states)) {
      const path = await once(paths, `ksk ${algorithm} ${label}`, () => this.generate(algorithm, 'ksk'));
      const revoked = state === 'revoked' && (await once(paths, `revoked ${path}`, () => this.revoke(path)));
      const flagged = state === 'flagged' && (await this.flag(path));
      ksks.push(await readKey(revoked || flagged || path, state));
    }
    const zsk = await once(paths, `zsk ${algorithm}`, () => this.generate(algorithm, 'zsk'));
    return { ksks, zsk: await readKey(zsk, 'active') };
  }

  private async generate(algorithm: Algorithm, role: 'ksk' | 'zsk'): Promise<string> {
    const size = RSA_ALGORITHMS.includes(algorithm) ? ['-b', role === 'ksk' ? '2048' : '1024'] : [];
    const flag = role === 'ksk' ? ['-f', 'KSK'] : [];
    // Knot uses a key only from its activation time on, and some zones are signed in the past.
    const timing = ['-P', LONG_AGO, '-A', LONG_AGO];
    const args = ['-q', '-a', String(algorithm), ...size, ...flag, ...timing, this.stock.zone];
    const folder = await createFolder('key');
    return join(folder, (await runTool('dnssec-keygen', args, { cwd: folder })).trim());
  }

  /** No tool sets the flag, but ldns signs with whatever flags the public file has. */
  private async flag(path: string): Promise<string> {
    const flagged = `${path}-flagged`;
    const { dnskey } = await readKey(path, 'active');
    const flags = 257 | DEFAULT_CODE_POINTS.delegationOnly;
    await writeFile(`${flagged}.key`, dnskey.replace('DNSKEY 257', `DNSKEY ${flags}`));
    await copyFile(`${path}.private`, `${flagged}.private`);
    return flagged;
  }

  private async revoke(path: string): Promise<string> {
    return (await runTool('dnssec-revoke', [path])).trim();
  }
}

async function readKey(path: string, state: KeyState): Promise<Key> {
  const text = await readFile(`${path}.key`, 'utf8');
  return { path, dnskey: text.replace(/^;.*\n/gm, ''), state };
}

/** The DS records of the active keys, as zone text. */
export async function dsRecords({ ksks }: KeySet): Promise<string> {
  const active = ksks.filter(({ state }) => state === 'active' || state === 'flagged');
  const lines = await Promise.all(
    active.map(({ path }) => once(dsByKey, path, () => runTool('dnssec-dsfromkey', ['-2', `${path}.key`]))),
  );
  return lines.join('');
}
