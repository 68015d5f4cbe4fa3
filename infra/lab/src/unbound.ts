/** Debian's Unbound, as the second opinion. */

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Roots } from './lab.ts';
import { claimPort, requireIsolation, type Endpoint } from './network.ts';
import { Program, createFolder, removeFolder } from './programs.ts';

export interface Unbound extends Endpoint {
  log(): string;
  stop(): Promise<void>;
}

/** Listens on 127.0.0.1 and ::1. `settings` are more lines for its `server:` clause. */
export async function startUnbound(roots: Roots, settings: readonly string[] = []): Promise<Unbound> {
  requireIsolation();
  const folder = await createFolder('unbound');
  const port = await claimPort();
  const lines = [
    'server:',
    `interface: 127.0.0.1@${port}`,
    `interface: ::1@${port}`,
    `directory: "${folder}"`,
    ...['chroot: ""', 'username: ""', 'pidfile: ""', 'use-syslog: no', 'val-log-level: 2', 'ede: yes'],
    // It picks its own source ports, and must leave alone those that `claimPort` hands out.
    'outgoing-port-avoid: 0-32767',
    `root-hints: "${roots.rootHints}"`,
    ...roots.trustAnchors.map((file) => `trust-anchor-file: "${file}"`),
    ...settings,
  ];
  const file = join(folder, 'unbound.conf');
  await writeFile(file, `${lines.join('\n')}\n`);
  const daemon = new Program('unbound', ['-d', '-c', file]);
  await daemon.waitFor('start', () => daemon.output.includes('start of service'));
  return {
    address: '127.0.0.1',
    port,
    log: () => daemon.output,
    async stop() {
      await daemon.stop();
      await removeFolder(folder);
    },
  };
}
