/** Signs a zone with the tools that come with each server: Knot's, NLnet Labs' and BIND's. */

import { cp, mkdtemp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Algorithm, KeySet, KeyState } from './keys.ts';
import { once } from './once.ts';
import { createFolder, runTool } from './programs.ts';
import type { Software } from './software.ts';

export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** Knot backdates every signature by this much. */
const KNOT_INCEPTION_OFFSET = 1.5 * HOUR;

export interface SigningSpec {
  /** Default: 13. */
  readonly algorithm?: Algorithm;
  /** Default: `nsec`. */
  readonly denial?: 'nsec' | 'nsec3' | 'opt-out';
  /** Extra NSEC3 iterations. Default: 0. */
  readonly iterations?: number;
  /** Octets of NSEC3 salt. Default: 0. */
  readonly saltLength?: number;
  /** Seconds from now. Default: a day ago. */
  readonly inception?: number;
  /** Seconds from now. Default: in a year. */
  readonly expiration?: number;
  /** Key-signing keys, by labels of the test's choice. Default: `{ first: 'active' }`. */
  readonly keys?: Readonly<Record<string, KeyState>>;
}

export const DEFAULT_SIGNING: Required<SigningSpec> = {
  algorithm: 13,
  denial: 'nsec',
  iterations: 0,
  saltLength: 0,
  inception: -DAY,
  expiration: 365 * DAY,
  keys: { first: 'active' },
};

export interface SigningJob {
  readonly zone: string;
  readonly text: string;
  /** The text's default TTL. */
  readonly ttl: number;
  readonly folder: string;
  readonly spec: Required<SigningSpec>;
  readonly keys: KeySet;
}

/** Works in the job's folder, and leaves the result in `signed`. */
type Signer = (job: SigningJob) => Promise<unknown>;

export async function signZone(software: Software, job: SigningJob): Promise<string> {
  const folder = await mkdtemp(join(job.folder, 'signing-'));
  // Knot and ldns have their own ideas about keys in the middle of a rollover. BIND does as it is told.
  const rolling = job.keys.ksks.some(({ state }) => state === 'published' || state === 'revoked');
  const flagged = job.keys.ksks.some(({ state }) => state === 'flagged');
  // ldns also takes a default TTL of 0 to mean an hour.
  await SIGNERS[flagged ? 'nsd' : rolling || job.ttl === 0 ? 'bind' : software]({ ...job, folder });
  return readFile(join(folder, 'signed'), 'utf8');
}

const signWithBind: Signer = async ({ zone, text, folder, spec, keys }) => {
  const dnskeys = [...keys.ksks, keys.zsk].map(({ dnskey }) => dnskey);
  await writeFile(join(folder, 'zone'), text + dnskeys.join(''));
  const nsec3 = ['-3', salt(spec) || '-', '-H', String(spec.iterations)];
  const args = [
    ...['-o', zone, '-f', 'signed', '-O', 'full', '-n', '1', '-x'],
    // Do not verify the result: some zones are meant to be invalid.
    '-P',
    ...['-s', timestamp(spec.inception), '-e', timestamp(spec.expiration)],
    ...{ nsec: [], nsec3, 'opt-out': [...nsec3, '-A'] }[spec.denial],
  ];
  return runTool('dnssec-signzone', [...args, 'zone', ...signingKeys(keys)], { cwd: folder });
};

const signWithLdns: Signer = async ({ zone, text, folder, spec, keys }) => {
  await writeFile(join(folder, 'zone'), text);
  const nsec3 = ['-n', '-t', String(spec.iterations), ...(spec.saltLength > 0 ? ['-s', salt(spec)] : [])];
  const args = [
    ...['-o', zone, '-f', 'signed', '-i', timestamp(spec.inception), '-e', timestamp(spec.expiration)],
    ...{ nsec: [], nsec3, 'opt-out': [...nsec3, '-p'] }[spec.denial],
  ];
  return runTool('ldns-signzone', [...args, 'zone', ...signingKeys(keys)], { cwd: folder });
};

const signWithKnot: Signer = async ({ zone, text, folder, spec, keys }) => {
  const lifetime = spec.expiration - spec.inception - KNOT_INCEPTION_OFFSET;
  const configuration = `
database:
  storage: ${folder}
policy:
  - id: lab
    manual: on
    algorithm: ${KNOT_ALGORITHMS[spec.algorithm]}
    nsec3: ${spec.denial === 'nsec' ? 'off' : 'on'}
    nsec3-opt-out: ${spec.denial === 'opt-out' ? 'on' : 'off'}
    nsec3-iterations: ${spec.iterations}
    nsec3-salt-length: ${spec.saltLength}
    propagation-delay: 0
    rrsig-lifetime: ${lifetime}
    rrsig-refresh: ${lifetime - 1}
    rrsig-pre-refresh: 0
    cds-cdnskey-publish: none
zone:
  - domain: "${zone}"
    file: ${folder}/signed
    dnssec-signing: on
    dnssec-policy: lab
`;
  await writeFile(join(folder, 'knot.conf'), configuration);
  await writeFile(join(folder, 'signed'), text);
  // Signing writes to the database, so it gets a copy.
  await cp(await knotDatabase(zone, signingKeys(keys)), join(folder, 'keys'), { recursive: true });
  if (spec.saltLength > 0)
    await runTool('keymgr', ['-c', 'knot.conf', zone, 'nsec3-salt', salt(spec)], { cwd: folder });
  const signedAt = String(Math.floor(Date.now() / 1000) + spec.inception + KNOT_INCEPTION_OFFSET);
  return runTool('kzonesign', ['-c', 'knot.conf', '-t', signedAt, zone], { cwd: folder });
};

const knotDatabases = new Map<string, Promise<string>>();

/** The folder of a KASP database that holds just these keys. */
function knotDatabase(zone: string, paths: readonly string[]): Promise<string> {
  return once(knotDatabases, paths.join(), async () => {
    const folder = await createFolder('kasp');
    for (const path of paths) await runTool('keymgr', ['-D', folder, zone, 'import-bind', `${path}.private`]);
    return folder;
  });
}

const SIGNERS: Record<Software, Signer> = { bind: signWithBind, nsd: signWithLdns, knot: signWithKnot };

const KNOT_ALGORITHMS: Record<Algorithm, string> = {
  5: 'rsasha1',
  7: 'rsasha1-nsec3-sha1',
  8: 'rsasha256',
  10: 'rsasha512',
  13: 'ecdsap256sha256',
  14: 'ecdsap384sha384',
  15: 'ed25519',
  16: 'ed448',
};

function signingKeys({ ksks, zsk }: KeySet): string[] {
  return [...ksks, zsk].filter(({ state }) => state !== 'published').map(({ path }) => path);
}

function salt({ saltLength }: Required<SigningSpec>): string {
  return '5a'.repeat(saltLength);
}

/** YYYYMMDDHHmmSS in UTC (RFC 4034 §3.2). */
function timestamp(secondsFromNow: number): string {
  return new Date(Date.now() + secondsFromNow * 1000).toISOString().replace(/\D/g, '').slice(0, 14);
}
