/** `npm run bench:translog [-- intake|growth]`. docs/translog.md gives the method. */

import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { measureGrowth } from './growth.ts';
import { measureIntake } from './intake.ts';

const PARTS = { intake: measureIntake, growth: measureGrowth };

const [only] = process.argv.slice(2);
if (only !== undefined && !Object.hasOwn(PARTS, only)) {
  console.error(`choose from ${Object.keys(PARTS).join(', ')}`);
  process.exit(1);
}

const folder = mkdtempSync(join(tmpdir(), 'zonecut-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model ?? 'unknown kind'}`,
);
for (const [name, measure] of Object.entries(PARTS)) {
  if (only !== undefined && name !== only) continue;
  console.log(`${name}, at a load average of ${loadavg()[0]?.toFixed(1) ?? '?'}`);
  console.table(await measure(folder));
}
