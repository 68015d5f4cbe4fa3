/** The questions, and dnsperf to ask them. Every run is bounded in count or in time. */

import { createMessage, encodeMessage, Flag, Name, RRClass, RRType } from '@zonecut/wire';
import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ADDRESS, PORTS } from './contenders.ts';
import { ALL_NAMES_PER_ZONE, DELEGATIONS, hostName, NAMES_PER_ZONE } from './hierarchy.ts';
import { LOAD_CORE, pinned } from './processes.ts';

const MIX_LENGTH = 500_000;
const HTTP_MIX_LENGTH = 50_000;

export type QueryFiles = Record<'cold' | 'hot' | 'unseen' | 'hotTenfold', string>;

/** In an order that is random, and the same in every run. */
function shuffledNames(firstHost: number, endHost: number): string[] {
  const names: [string, string][] = [];
  for (let zone = 0; zone < DELEGATIONS; zone++) {
    for (let host = firstHost; host < endHost; host++) {
      const name = hostName(zone, host);
      names.push([createHash('md5').update(name).digest('hex'), name]);
    }
  }
  return names.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, name]) => name);
}

/** The name of rank k comes in proportion to 1/k. Steps of the golden ratio spread the draws evenly. */
function zipfMix(names: readonly string[]): string[] {
  return Array.from({ length: MIX_LENGTH }, (_, draw) => {
    const uniform = (draw * 0.618_033_988_749_895) % 1;
    return names[Math.floor((names.length + 1) ** uniform) - 1] ?? '';
  });
}

export async function writeQueryFiles(folder: string): Promise<QueryFiles> {
  const write = async (file: string, names: readonly string[]): Promise<string> => {
    await writeFile(join(folder, file), names.map((name) => `${name} A\n`).join(''));
    return join(folder, file);
  };
  const cold = shuffledNames(0, NAMES_PER_ZONE);
  return {
    cold: await write('cold', cold),
    hot: await write('hot', zipfMix(cold)),
    unseen: await write('unseen', shuffledNames(NAMES_PER_ZONE, ALL_NAMES_PER_ZONE)),
    hotTenfold: await write('tenfold', zipfMix(shuffledNames(0, ALL_NAMES_PER_ZONE))),
  };
}

export interface Load {
  readonly file: string;
  readonly inFlight: number;
  readonly transport?: keyof typeof PORTS;
  readonly clients?: number;
  /** The address to ask from. */
  readonly from?: string;
  /** Without it, the file is asked once. */
  readonly seconds?: number;
  readonly rate?: number;
  /** More arguments for dnsperf. */
  readonly more?: readonly string[];
}

export interface Outcome {
  readonly right: number;
  /** Lost, or with another rcode than NOERROR. */
  readonly wrong: number;
  readonly seconds: number;
  /** In milliseconds. Only with `-v`. */
  readonly p99: number;
}

export async function run(folder: string, load: Load): Promise<Outcome> {
  const { file, inFlight, transport = 'udp', clients = 1, from = ADDRESS, seconds, rate, more = [] } = load;
  if (transport === 'doh') return runHttp(folder, load);
  const args = [
    ...['-s', ADDRESS, '-p', PORTS[transport], '-m', transport, '-d', file, '-q', inFlight, '-c', clients],
    ...(seconds ? ['-l', seconds] : ['-n', 1]),
    ...(rate ? ['-Q', Math.round(rate)] : []),
    ...['-a', from, '-e', '-b', 4096, ...more],
  ].map(String);
  // To a file, since reading a line for each reply would take the load's own core.
  const report = join(folder, `report-${from}-${basename(file)}`);
  const { status } = await pinned(LOAD_CORE, 'sh', ['-c', 'exec dnsperf "$@" >"$0" 2>&1', report, ...args])
    .exited;
  const text = await readFile(report, 'utf8');
  if (status !== 0) throw new Error(`dnsperf failed:\n${text.slice(-2000)}`);

  const figure = (pattern: RegExp): number => Number(pattern.exec(text)?.[1] ?? 0);
  const right = figure(/Response codes:.*NOERROR (\d+)/);
  const latencies = Float64Array.from(text.matchAll(/^> NOERROR \S+ A ([\d.]+)$/gm), ([, time]) =>
    Number(time),
  );
  return {
    right,
    wrong: figure(/Queries sent:\s+(\d+)/) - right,
    seconds: figure(/Run time \(s\):\s+([\d.]+)/),
    p99: 1000 * (latencies.sort()[Math.floor(latencies.length * 0.99)] ?? NaN),
  };
}

/** The load, shared among that many dnsperf processes, each with an address of its own. */
export async function runFromMany(folder: string, load: Load, addresses: number): Promise<Outcome> {
  const share = { ...load, inFlight: load.inFlight / addresses, clients: load.inFlight / addresses };
  const outcomes = await Promise.all(
    Array.from({ length: addresses }, (_, index) => run(folder, { ...share, from: `127.${1 + index}.0.1` })),
  );
  const total = (key: keyof Outcome): number => outcomes.reduce((sum, outcome) => sum + outcome[key], 0);
  return { right: total('right'), wrong: total('wrong'), seconds: total('seconds') / addresses, p99: NaN };
}

/** dnsperf 2.10 loses all but one of the DoH responses in a TLS record. h2load reads only the HTTP status. */
async function runHttp(folder: string, { file, inFlight, clients = 1, seconds = 1 }: Load): Promise<Outcome> {
  const names = (await readFile(file, 'utf8')).split(' A\n', HTTP_MIX_LENGTH);
  const urls = join(folder, 'urls');
  await writeFile(
    urls,
    names.map((name) => `https://${ADDRESS}:${PORTS.doh}/dns-query?dns=${queryFor(name)}\n`).join(''),
  );
  const args = ['-i', urls, '-c', clients, '-m', inFlight / clients, '-D', seconds].map(String);
  const { status, stdout, stderr } = await pinned(LOAD_CORE, 'h2load', args).exited;
  const [, right, ...wrong] = /status codes: (\d+) 2xx, (\d+) 3xx, (\d+) 4xx, (\d+) 5xx/.exec(stdout) ?? [];
  if (status !== 0 || right === undefined) throw new Error(`h2load failed:\n${stdout}${stderr}`);
  return {
    right: Number(right),
    wrong: wrong.reduce((sum, count) => sum + Number(count), 0),
    seconds,
    p99: NaN,
  };
}

function queryFor(name: string): string {
  const questions = [{ name: Name.parse(name), type: RRType.A, class: RRClass.IN }];
  return Buffer.from(encodeMessage(createMessage({ flags: Flag.RD, questions }))).toString('base64url');
}
