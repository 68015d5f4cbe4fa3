/** The built product, run as its users run it. */

import { writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { claimPort, requireIsolation, type Endpoint } from './network.ts';
import { Program, createFolder, removeFolder, type Exit, type RunOptions } from './programs.ts';

const BUNDLE = fileURLToPath(new URL('../../../dist/zonecut.js', import.meta.url));

export interface Settings {
  readonly admin?: object;
  readonly gateway?: object;
  readonly [section: string]: unknown;
}

export interface LaunchOptions {
  /** The executable. Default: dist/zonecut.js. */
  readonly program?: string;
  /** Seconds to add to what `Date.now()` tells the process. */
  readonly clockAhead?: number;
  /** A folder of the caller's. Default: an empty one, which `stop` removes. */
  readonly dataDir?: string;
}

/** Its gateway is on this port of 127.0.0.1 and ::1, over UDP and TCP. */
export interface Zonecut extends Endpoint {
  readonly adminUrl: string;
  readonly configFile: string;
  readonly dataDir: string;
  /** All that the current process has printed. */
  log(): string;
  /** The sum of a metric's series that have these labels; 0 if there are none. */
  metric(name: string, labels?: Readonly<Record<string, string>>): Promise<number>;
  /** Ends the process, and keeps its data for `restart`. */
  halt(signal?: NodeJS.Signals): Promise<Exit>;
  /** Stops it, and starts it again with the same ports, configuration and data. */
  restart(options?: LaunchOptions): Promise<void>;
  /** Safe to repeat. */
  stop(signal?: NodeJS.Signals): Promise<Exit>;
}

/** Runs one `zonecut` command to its end. */
export function runZonecut(args: readonly string[], options?: RunOptions): Promise<Exit> {
  requireIsolation();
  return new Program(process.execPath, [BUNDLE, ...args], options).exited;
}

/** Runs `zonecut run` with these settings, on free ports and an empty `dataDir`, until it is ready. */
export async function startZonecut(
  settings: Settings = {},
  services: readonly string[] = [],
  options: LaunchOptions = {},
): Promise<Zonecut> {
  requireIsolation();
  const folder = await createFolder('zonecut');
  const [port, adminPort] = [await claimPort(), await claimPort()];
  const adminUrl = `http://127.0.0.1:${adminPort}`;
  const configFile = join(folder, 'zonecut.yaml');
  const dataDir = options.dataDir ?? join(folder, 'data');
  const listen = ['127.0.0.1', '[::1]'].flatMap((host) => [`udp://${host}:${port}`, `tcp://${host}:${port}`]);
  const admin = { ...settings.admin, listen: `127.0.0.1:${adminPort}` };
  const config = { ...settings, dataDir, admin, gateway: { listen, ...settings.gateway } };
  await writeFile(configFile, JSON.stringify(config, null, 2));

  const args = ['run', ...services, '--config', configFile];
  let daemon = await launch(args, adminUrl, options);
  return {
    address: '127.0.0.1',
    port,
    adminUrl,
    configFile,
    dataDir,
    log: () => daemon.output,
    metric: async (name, labels = {}) => sum(await (await fetch(`${adminUrl}/metrics`)).text(), name, labels),
    halt: (signal) => daemon.stop(signal),
    async restart(changes) {
      await daemon.stop();
      daemon = await launch(args, adminUrl, { ...options, ...changes });
    },
    async stop(signal) {
      const exit = await daemon.stop(signal);
      await removeFolder(folder);
      return exit;
    },
  };
}

async function launch(args: string[], adminUrl: string, options: LaunchOptions): Promise<Program> {
  const { program, clockAhead } = options;
  const env = clockAhead === undefined ? {} : { NODE_OPTIONS: `--import=${shiftedClock(clockAhead)}` };
  const daemon = program
    ? new Program(program, args, { env })
    : new Program(process.execPath, [BUNDLE, ...args], { env });
  await daemon.waitFor('become ready', () => isReady(adminUrl));
  return daemon;
}

/** `fetch` would cost several times as much, at each of many tries. */
function isReady(adminUrl: string): Promise<boolean> {
  return new Promise((resolve) => {
    const request = get(`${adminUrl}/readyz`, { agent: false }, (response) => {
      resolve(response.resume().statusCode === 200);
    });
    request.on('error', () => resolve(false));
  });
}

function shiftedClock(seconds: number): string {
  const code = `const { now } = Date; Date.now = () => now() + ${seconds * 1000};`;
  return `data:text/javascript,${encodeURIComponent(code)}`;
}

/** Reads Prometheus's text format. */
function sum(exposition: string, name: string, labels: Readonly<Record<string, string>>): number {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
  let total = 0;
  for (const [, metric, pairs = '', value] of exposition.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)/gm))
    if (metric === name && wanted.every((pair) => pairs.split(',').includes(pair))) total += Number(value);
  return total;
}
