/** `npm run bench:blocklist [-- hosts|domains|rpz]`. docs/local-policy.md gives the method. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { iteratorV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { Flag, Name, RRClass, RRType, Rcode, createMessage, encodeMessage } from '@zonecut/wire';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { assemble } from '../src/assemble.ts';
import { loadPolicy } from '../src/policy/load.ts';
import { ownResponse, rrsetsOf } from '../src/policy/responses.ts';
import { QueryResponder, type ResponderParts } from '../src/responder.ts';

const NAMES = 1_000_000;
const RELOADS = 8;
const HOT_NAMES = 2000;
const QUERIES_PER_ROUND = 200_000;
const ROUNDS = 15;
const PEER = { address: Uint8Array.of(127, 0, 0, 1), protocol: 'udp' } as const;

const listed = (index: number): string => `ads-${index.toString(36)}.tracker${index % 50_021}.example`;
const LINES: Record<string, (name: string) => string> = {
  hosts: (name) => `0.0.0.0 ${name}\n`,
  domains: (name) => `${name}\n`,
  rpz: (name) => `${name} CNAME .\n`,
};

const megabytes = (bytes: number): number => Math.round(bytes / 1e5) / 10;
const cpuMs = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

async function gateway(blocklists: string[]): Promise<ResponderParts> {
  const config = parseConfig({ gateway: { blocklists, proxyControl: { trustAnchorUrl: 'off' } } });
  const bus = createLocalBus();
  const unused = (): Promise<never> => Promise.reject(new Error('not measured'));
  const address = { type: RRType.A, ttl: 3600, rdata: Uint8Array.of(192, 0, 2, 1) };
  await bus.serve(iteratorV1.IteratorService, {
    resolve: ({ name }) => ownResponse({ answer: rrsetsOf(Name.fromWire(name), [address]), isRuled: false }),
    explain: unused,
    inspect: unused,
    flush: unused,
  });
  return assemble({ config, bus, telemetry: silentTelemetry() }, await loadPolicy(config.gateway));
}

/** Asks each name once, and returns what times a round of hits, in CPU nanoseconds for each. */
async function hits(
  parts: ResponderParts,
  nameAt: (index: number) => string,
  rcode: number,
): Promise<() => number> {
  const responder = new QueryResponder(parts);
  const reply = new Uint8Array(4096);
  const queries = Array.from({ length: HOT_NAMES }, (_, index) => {
    const questions = [{ name: Name.parse(nameAt(index)), type: RRType.A, class: RRClass.IN }];
    return encodeMessage(createMessage({ flags: Flag.RD, questions }));
  });
  for (const query of queries) await responder.respond(query, query.length, PEER, reply);
  return () => {
    const before = parts.counters.hits;
    const start = cpuMs();
    for (let left = QUERIES_PER_ROUND; left > 0; left -= HOT_NAMES)
      for (const query of queries) void responder.respond(query, query.length, PEER, reply);
    const elapsed = cpuMs() - start;
    if (parts.counters.hits - before !== QUERIES_PER_ROUND || ((reply[3] ?? 0) & 0xf) !== rcode)
      throw new Error('these were not the hits that were to be measured');
    return (elapsed * 1e6) / QUERIES_PER_ROUND;
  };
}

async function measure(file: string): Promise<object> {
  const bare = await gateway([]);
  const baseline = process.memoryUsage.rss();
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 2);
  const start = cpuMs();
  const parts = await gateway([file]);
  const loadMs = cpuMs() - start;
  const loaded = process.memoryUsage.rss();

  // In CPU time, which leaves out the time that other programs had the core.
  const pauses: number[] = [];
  let lastTurn = cpuMs();
  const watch = setInterval(() => {
    pauses.push(cpuMs() - lastTurn);
    lastTurn = cpuMs();
  }, 1);
  for (let count = 0; count < RELOADS; count++) parts.policy.install(await loadPolicy(parts.config.gateway));
  clearInterval(watch);
  pauses.sort((a, b) => a - b);
  clearInterval(sampler);

  // The contenders take turns, so that a busy machine slows them alike.
  const unlisted = (index: number): string => listed(index).replace('ads', 'www');
  const rounds = [
    await hits(bare, unlisted, Rcode.NOERROR),
    await hits(parts, unlisted, Rcode.NOERROR),
    await hits(parts, listed, Rcode.NXDOMAIN),
  ];
  const times = Array.from({ length: ROUNDS }, () => rounds.map((round) => round()));
  const median = (column: number): number =>
    Math.round(times.map((row) => row[column] ?? NaN).sort((a, b) => a - b)[ROUNDS >> 1] ?? NaN);
  const [list] = parts.policy.current.data.blocklists;
  return {
    entries: list?.table.size,
    'table, MB': megabytes(list?.table.slots.byteLength ?? NaN),
    'resident after loading, MB': megabytes(loaded - baseline),
    'resident at the peak of the reloads, MB': megabytes(peak - baseline),
    'loading, CPU ms': Math.round(loadMs),
    'pause in a reload, p99 CPU ms': Math.round(pauses[Math.floor(pauses.length * 0.99)] ?? NaN),
    'pause in a reload, longest CPU ms': Math.round(pauses.at(-1) ?? NaN),
    'hit with no list, ns': median(0),
    'hit with the list, ns': median(1),
    'hit on a blocked name, ns': median(2),
  };
}

const [format = 'hosts'] = process.argv.slice(2);
const lineOf = LINES[format];
if (!lineOf) throw new Error(`choose from ${Object.keys(LINES).join(', ')}`);
const folder = mkdtempSync(join(tmpdir(), 'zonecut-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const file = join(folder, format);
for (let first = 0; first < NAMES; first += 1000)
  appendFileSync(file, Array.from({ length: 1000 }, (_, index) => lineOf(listed(first + index))).join(''));
console.log(
  `Node ${process.version}, ${cpus()[0]?.model ?? ''}, load average ${loadavg()[0]?.toFixed(1) ?? ''}`,
);
console.table(await measure(file));
