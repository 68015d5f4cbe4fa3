/** Loads a parent of a million delegations. docs/scanner-parent.md gives the method. */

import { createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { pipeline } from 'node:stream/promises';
import { fileSource, readParentZone } from '../src/parent/parent-zone.ts';

const DELEGATIONS = 1_000_000;
const MAX_PEAK_MB = 300;

/** A prime, so that stepping by it visits every child once, and far from the one before. */
const STRIDE = 611_953;

/** The peak is that of the whole process, so this must run before anything else that takes memory. */
export async function measureLoad(folder: string): Promise<Record<string, number>> {
  const file = join(folder, 'million.zone');
  await pipeline(zoneText(), createWriteStream(file));
  const { size } = await stat(file);

  const delays = monitorEventLoopDelay();
  const [started, cpu] = [performance.now(), process.cpuUsage()];
  delays.enable();
  const zone = await readParentZone(fileSource(file));
  delays.disable();
  const [loaded, { user, system }] = [performance.now(), process.cpuUsage(cpu)];

  let listed = 0;
  for (const { ns } of zone.delegations()) listed += Number(ns.length === 2);
  const finished = performance.now();
  await zone.close();
  await rm(file);

  const peakMb = Math.round((process.resourceUsage().maxRSS * 1024) / 1e6);
  if (zone.size !== DELEGATIONS || listed !== DELEGATIONS)
    throw new Error(`only ${listed} delegations were whole`);
  if (peakMb >= MAX_PEAK_MB)
    throw new Error(`the peak RSS is ${peakMb} MB, and the aim is under ${MAX_PEAK_MB}`);
  return {
    delegations: listed,
    'file, MB': Math.round(size / 1e6),
    'load, s': Math.round((loaded - started) / 1000),
    'load, CPU s': Math.round((user + system) / 1e6),
    'list, s': Math.round((finished - loaded) / 1000),
    'event loop delay at p99, ms': Math.round(delays.percentile(99) / 1e6),
    'peak RSS, MB': peakMb,
  };
}

/** The worst order: no child's records are together, and the children are shuffled. */
function* zoneText(): Generator<string> {
  yield '$ORIGIN example.\n$TTL 86400\n@ SOA ns hostmaster 1 1h 1h 1w 1h\n@ NS ns\nns A 192.0.2.1\n';
  for (const line of [firstServer, secondServer, signer]) {
    let text = '';
    for (let step = 0; step < DELEGATIONS; step++) {
      const child = (step * STRIDE) % DELEGATIONS;
      text += line(`child-${child}`, child);
      if (text.length < 1 << 16) continue;
      yield text;
      text = '';
    }
    yield text;
  }
}

function firstServer(name: string, child: number): string {
  if (child % 10 !== 0) return `${name} NS ns1.provider-${child % 500}.test.\n`;
  return `${name} NS ns1.${name}\nns1.${name} A 198.51.100.${child % 256}\n`;
}

function secondServer(name: string, child: number): string {
  return `${name} NS ns2.provider-${child % 500}.test.\n`;
}

function signer(name: string, child: number): string {
  return `${name} DS ${child % 65_536} 13 2 ${child.toString(16).padStart(8, '0').repeat(8)}\n`;
}
