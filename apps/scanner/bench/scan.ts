/** Signed delegations for each CPU second of `zonecut scan`, from its start to its end, on one core. */

import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ADDRESSES, ROLLING_ONE_IN, writeZones } from './scan-zones.ts';

/** Enough that start-up and compiling are a small part, as they are for a registry. */
const CHILDREN = 20_000;
const BUNDLE = resolve('dist/zonecut.js');
const TIME_LIMIT_MS = 600_000;

/** The unit of times in /proc, which Linux fixes. */
const TICKS_PER_SECOND = 100;

const env = { ...process.env, PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin` };

/** Must run in a network namespace of its own. */
export async function measureScan(folder: string): Promise<Record<string, number>> {
  execFileSync(process.execPath, ['infra/build/bundle.js']);
  for (const address of ADDRESSES) execFileSync('ip', ['address', 'add', address, 'dev', 'lo'], { env });
  writeFileSync(join(folder, 'nsd.conf'), nsdConfiguration(folder, await writeZones(folder, CHILDREN)));
  const settings = {
    dataDir: 'data',
    iterator: { rootHints: 'root.hints', trustAnchors: ['root.key'] },
    // All children are on the same two addresses.
    scanner: { queryRate: 1_000_000 },
  };
  writeFileSync(join(folder, 'zonecut.yaml'), JSON.stringify(settings));

  const nsd = spawn('nsd', ['-d', '-c', 'nsd.conf'], {
    cwd: folder,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(nsd, 'exit');
  try {
    let log = '';
    await new Promise<void>((started, failed) => {
      nsd.stderr.on(
        'data',
        (chunk: Buffer) => (log += chunk.toString()).includes('nsd started') && started(),
      );
      exited.then(() => failed(new Error(`nsd did not start:\n${log}`)), failed);
    });
    return timeScan(folder);
  } finally {
    nsd.kill();
    await exited;
  }
}

function timeScan(cwd: string): Record<string, number> {
  const core = /^Cpus_allowed_list:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
  const scan = [BUNDLE, 'scan', '--parent-zone', 'example.zone', '--config', 'zonecut.yaml', '--json'];
  const [cpuBefore, startedAt] = [childCpuSeconds(), performance.now()];
  const { stdout, stderr } = spawnSync('taskset', ['-c', core, process.execPath, ...scan], {
    cwd,
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIME_LIMIT_MS,
  });
  const [cpuSeconds, seconds] = [childCpuSeconds() - cpuBefore, (performance.now() - startedAt) / 1000];

  const count = (verdict: string): number => stdout.split(`"cds":{"verdict":"${verdict}"`).length - 1;
  const [updated, unchanged] = [count('update'), count('unchanged')];
  if (updated !== CHILDREN / ROLLING_ONE_IN || updated + unchanged !== CHILDREN)
    throw new Error(
      `wrong verdicts: ${updated} updates and ${unchanged} unchanged\n${stderr}${stdout.slice(0, 1000)}`,
    );
  return {
    unchanged,
    updated,
    'CPU seconds': Number(cpuSeconds.toFixed(2)),
    'delegations a CPU second': Math.round(CHILDREN / cpuSeconds),
    'delegations a second': Math.round(CHILDREN / seconds),
  };
}

/** User and system time of the child processes that have ended: fields 16 and 17 in proc(5). */
function childCpuSeconds(): number {
  const fromThird = readFileSync('/proc/self/stat', 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return (Number(fromThird[13]) + Number(fromThird[14])) / TICKS_PER_SECOND;
}

function nsdConfiguration(folder: string, zones: readonly string[]): string {
  const settings = [
    ...ADDRESSES.map((address) => `ip-address: ${address}`),
    ...['username', 'database', 'pidfile', 'xfrdfile'].map((key) => `${key}: ""`),
    ...['zonesdir', 'xfrdir'].map((key) => `${key}: "${folder}"`),
    'zonelistfile: zone.list',
    'rrl-ratelimit: 0',
  ];
  const served = zones.map((zone) => `zone: name: "${zone}" zonefile: "${zone}zone"`);
  return ['server:', ...settings, 'remote-control: control-enable: no', ...served, ''].join('\n');
}
