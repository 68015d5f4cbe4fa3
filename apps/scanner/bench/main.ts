/** `npm run bench:scanner [-- load|scan]`. docs/scanner-rules.md and docs/scanner-parent.md give the methods. */

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, loadavg, networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { measureLoad } from './load.ts';
import { measureScan } from './scan.ts';

/** `load` reads the peak memory of this process, so it comes first. */
const PARTS = new Map([
  ['load', measureLoad],
  ['scan', measureScan],
]);

async function measure(names: readonly string[]): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'zonecut-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  console.log(`Node ${process.version} on ${cpus()[0]?.model ?? 'an unknown processor'}`);
  for (const [name, part] of PARTS) {
    if (!names.includes(name)) continue;
    console.log(`${name}, at a load average of ${loadavg()[0]?.toFixed(1) ?? '?'}`);
    console.table(await part(folder));
  }
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...PARTS.keys()];
if (!chosen.every((name) => PARTS.has(name))) {
  console.error(`choose from ${[...PARTS.keys()].join(', ')}`);
  process.exit(1);
}
if (Object.keys(networkInterfaces()).some((name) => name !== 'lo'))
  throw new Error('The benchmark needs a network namespace with no way out. Use npm run bench:scanner.');
await measure(chosen);
