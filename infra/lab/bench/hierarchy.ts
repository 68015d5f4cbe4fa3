/** A root, one TLD and its delegations, signed by ldns and served by three NSD processes. */

import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { runTool, type Program } from '../src/programs.ts';
import { pinned, LOAD_CORE } from './processes.ts';

export const DELEGATIONS = 4000;
export const NAMES_PER_ZONE = 5;

/** The rest are for the run with ten times the names, and for misses beside hits. */
export const ALL_NAMES_PER_ZONE = 50;

const TLD = 'bench.';
const ROOT_ADDRESS = '198.18.0.1';
const TLD_ADDRESS = '198.18.0.2';

/** Each zone is on two of these, as at a hosting company. */
const HOSTING = Array.from({ length: 16 }, (_, index) => `198.18.1.${index + 1}`);

/** Signing takes a minute, so the result is kept. Its signatures last ten years. */
const FOLDER = resolve('.nx/bench/hierarchy-1');
const EXPIRATION = String(Math.floor(Date.now() / 1000) + 10 * 365 * 86_400);

export const ROOT_HINTS = join(FOLDER, 'root.hints');
export const TRUST_ANCHOR = join(FOLDER, 'root.ds');

export const isSigned = (zone: number): boolean => zone % 2 === 0;
export const hostName = (zone: number, host: number): string => `host${host}.${apexOf(zone)}`;
export const addressOf = (zone: number, host: number): string => `100.${host}.${zone >> 8}.${zone & 0xff}`;

const apexOf = (zone: number): string => `domain${zone}.${TLD}`;
const fileOf = (apex: string): string => `${apex}zone`.replace(/^\./, 'root.');
const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

function delegation(apex: string, addresses: readonly string[]): string[] {
  const suffix = apex === '.' ? `root.${TLD}` : apex;
  return addresses.flatMap((address, index) => [
    `${apex} NS ns${index}.${suffix}`,
    `ns${index}.${suffix} A ${address}`,
  ]);
}

/** Returns the DS record, if it is signed. Each zone has keys of its own. */
async function writeZone(folder: string, apex: string, lines: string[], signed: boolean): Promise<string[]> {
  const file = fileOf(apex);
  const soa = `${apex} SOA ns.${TLD} hostmaster.${TLD} 1 7200 3600 1209600 3600`;
  await writeFile(join(folder, file), ['$TTL 86400', soa, ...lines, ''].join('\n'));
  if (!signed) return [];
  const tool = async (command: string, ...args: string[]): Promise<string> =>
    (await runTool(command, args, { cwd: folder })).trim();
  const ksk = await tool('ldns-keygen', '-a', 'ECDSAP256SHA256', '-k', apex);
  const zsk = await tool('ldns-keygen', '-a', 'ECDSAP256SHA256', apex);
  await tool('ldns-signzone', '-e', EXPIRATION, '-f', file, file, ksk, zsk);
  return [(await readFile(join(folder, `${ksk}.ds`), 'utf8')).trim()];
}

async function writeHierarchy(): Promise<void> {
  const draft = `${FOLDER}.draft`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { recursive: true });
  const tld = [...delegation(TLD, [TLD_ADDRESS]), `ns0.root.${TLD} A ${ROOT_ADDRESS}`];
  for (const zone of range(DELEGATIONS)) {
    const pair = 2 * ((zone >> 1) % (HOSTING.length / 2));
    const servers = delegation(apexOf(zone), HOSTING.slice(pair, pair + 2));
    const hosts = range(ALL_NAMES_PER_ZONE).map(
      (host) => `${hostName(zone, host)} A ${addressOf(zone, host)}`,
    );
    tld.push(...servers, ...(await writeZone(draft, apexOf(zone), [...servers, ...hosts], isSigned(zone))));
  }
  const hints = delegation('.', [ROOT_ADDRESS]);
  const root = [...hints, ...delegation(TLD, [TLD_ADDRESS]), ...(await writeZone(draft, TLD, tld, true))];
  await writeFile(join(draft, 'root.ds'), `${(await writeZone(draft, '.', root, true)).join()}\n`);
  await writeFile(
    join(draft, 'root.hints'),
    hints.map((line) => `${line.replace(' ', ' 86400 ')}\n`),
  );
  await rename(draft, FOLDER);
}

async function serve(
  folder: string,
  addresses: readonly string[],
  zones: readonly string[],
): Promise<Program> {
  for (const address of addresses) await runTool('ip', ['address', 'add', address, 'dev', 'lo']);
  const file = join(folder, `nsd-${addresses[0] ?? ''}.conf`);
  const unused = ['username', 'database', 'pidfile', 'xfrdfile', 'zonelistfile'].map((key) => `${key}: ""`);
  const lines = [
    ...['server:', ...addresses.map((address) => `ip-address: ${address}`), ...unused],
    ...[`zonesdir: ${FOLDER}`, `xfrdir: ${folder}`, 'rrl-ratelimit: 0', 'rrl-whitelist-ratelimit: 0'],
    ...['remote-control:', 'control-enable: no'],
    ...zones.flatMap((apex) => ['zone:', `name: "${apex}"`, `zonefile: ${fileOf(apex)}`]),
  ];
  await writeFile(file, `${lines.join('\n')}\n`);
  const nsd = pinned(LOAD_CORE, 'nsd', ['-d', '-c', file]);
  await nsd.waitFor('start', () => nsd.output.includes('nsd started'));
  return nsd;
}

export async function startHierarchy(folder: string): Promise<Program[]> {
  if (!existsSync(FOLDER)) await writeHierarchy();
  return [
    await serve(folder, [ROOT_ADDRESS], ['.']),
    await serve(folder, [TLD_ADDRESS], [TLD]),
    await serve(folder, HOSTING, range(DELEGATIONS).map(apexOf)),
  ];
}
