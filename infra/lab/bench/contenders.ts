/** Each resolver with one thread, validation on, room for the whole data set, and otherwise as shipped. */

import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Certificate } from '../src/certificates.ts';
import type { Program } from '../src/programs.ts';
import { ROOT_HINTS, TRUST_ANCHOR } from './hierarchy.ts';
import { pinned, RESOLVER_CORE } from './processes.ts';

export const ADDRESS = '127.0.0.1';
export const PORTS = { udp: 5300, dot: 8530, doh: 8443 };

export interface Contender {
  readonly name: string;
  /** Whether DoT and DoH are measured. */
  readonly encrypts: boolean;
  /** Every process whose time counts. `folder` is empty. */
  start(folder: string, certificate: Certificate): Promise<Program[]>;
}

async function write(folder: string, name: string, lines: readonly string[]): Promise<string> {
  await writeFile(join(folder, name), `${lines.join('\n')}\n`);
  return join(folder, name);
}

async function zonecut(
  folder: string,
  { certFile, keyFile }: Certificate,
  services: string[],
  more = {},
): Promise<Program> {
  const config = {
    dataDir: folder,
    admin: { listen: `${ADDRESS}:0` },
    gateway: {
      listen: [
        `udp://${ADDRESS}:${PORTS.udp}`,
        `tls://${ADDRESS}:${PORTS.dot}`,
        `https://${ADDRESS}:${PORTS.doh}`,
      ],
      tls: { cert: certFile, key: keyFile },
    },
    iterator: { rootHints: ROOT_HINTS, trustAnchors: [TRUST_ANCHOR] },
    ...more,
  };
  const file = await write(folder, 'zonecut.yaml', [JSON.stringify(config)]);
  // For --cpu-prof and the like.
  const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
  const args = [...flags, resolve('dist/zonecut.js'), 'run', ...services, '--config', file];
  const program = pinned(RESOLVER_CORE, process.execPath, args);
  await program.waitFor('get ready', () => program.output.includes('"msg":"ready'));
  return program;
}

export const ZONECUT: Contender = {
  name: 'Zonecut',
  encrypts: true,
  start: async (folder, certificate) => [await zonecut(folder, certificate, [])],
};

export const ZONECUT_ON_NATS: Contender = {
  name: 'Zonecut on NATS',
  encrypts: false,
  async start(folder, certificate) {
    const nats = pinned(RESOLVER_CORE, 'nats-server', [
      '--addr',
      ADDRESS,
      '--jetstream',
      '--store_dir',
      folder,
    ]);
    await nats.waitFor('start', () => nats.output.includes('Server is ready'));
    const programs = [nats];
    for (const service of ['cache', 'iterator', 'gateway'])
      programs.push(await zonecut(folder, certificate, [service], { bus: { url: `nats://${ADDRESS}` } }));
    return programs;
  },
};

export const UNBOUND: Contender = {
  name: 'Unbound',
  encrypts: true,
  async start(folder, { certFile, keyFile }) {
    const file = await write(folder, 'unbound.conf', [
      'server:',
      ...Object.values(PORTS).map((port) => `interface: ${ADDRESS}@${port}`),
      ...[`tls-port: ${PORTS.dot}`, `https-port: ${PORTS.doh}`, 'incoming-num-tcp: 100'],
      ...[`tls-service-pem: "${certFile}"`, `tls-service-key: "${keyFile}"`],
      ...[`directory: "${folder}"`, 'chroot: ""', 'username: ""', 'pidfile: ""', 'use-syslog: no'],
      ...[`root-hints: "${ROOT_HINTS}"`, `trust-anchor-file: "${TRUST_ANCHOR}"`],
      ...['msg-cache-size: 128m', 'rrset-cache-size: 256m', 'key-cache-size: 32m', 'so-rcvbuf: 4m'],
    ]);
    return [pinned(RESOLVER_CORE, 'unbound', ['-d', '-c', file])];
  },
};

const KNOT_RESOLVER: Contender = {
  name: 'Knot Resolver',
  encrypts: false,
  async start(folder) {
    const file = await write(folder, 'kresd.conf', [
      `net.listen('${ADDRESS}', ${PORTS.udp})`,
      `modules.load('hints'); hints.root_file('${ROOT_HINTS}')`,
      `trust_anchors.remove('.'); trust_anchors.add_file('${TRUST_ANCHOR}', true)`,
      'cache.size = 256 * MB',
    ]);
    return [pinned(RESOLVER_CORE, 'kresd', ['--noninteractive', '--config', file, folder])];
  },
};

const POWERDNS: Contender = {
  name: 'PowerDNS Recursor',
  encrypts: false,
  async start(folder) {
    const ds = (await readFile(TRUST_ANCHOR, 'utf8')).split(/\sDS\s/)[1]?.trim() ?? '';
    await write(folder, 'recursor.conf', [
      ...[`local-address=${ADDRESS}:${PORTS.udp}`, `socket-dir=${folder}`, `hint-file=${ROOT_HINTS}`],
      `lua-config-file=${await write(folder, 'recursor.lua', ['clearTA()', `addTA('.', '${ds}')`])}`,
      ...['dnssec=validate', 'threads=1', 'pdns-distributes-queries=no', 'security-poll-suffix='],
    ]);
    return [pinned(RESOLVER_CORE, 'pdns_recursor', [`--config-dir=${folder}`, '--disable-syslog'])];
  },
};

export const PEERS = [UNBOUND, KNOT_RESOLVER, POWERDNS];
