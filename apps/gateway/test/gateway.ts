/** A gateway on loopback, in front of an iterator that the test scripts. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { dnsV1, iteratorV1 } from '@zonecut/contracts';
import { createLog, createMetrics } from '@zonecut/telemetry';
import { parseListenUrl } from '@zonecut/transport';
import { Name, RRType, parseZone } from '@zonecut/wire';
import { onTestFinished, vi } from 'vitest';
import { startGateway } from '../src/index.ts';

type Request = iteratorV1.ResolveRequest;
type Response = iteratorV1.ResolveResponse;
export type Script = (request: Request) => Response | Promise<Response>;

const refuse = () => Promise.reject(new Error('not scripted'));

/** The iterator's methods that a gateway never calls. */
export const UNSCRIPTED = { explain: refuse, inspect: refuse, flush: refuse };

export const SIGNATURE = '13 2 3600 20400101000000 20200101000000 1 example. AAAA';

/** One RRset from zone text. RRSIG lines after the first line become its signatures. */
export function rrset(...lines: string[]): dnsV1.RRset {
  const records = parseZone(lines.join('\n'));
  const { name, type, ttl } = records[0]!;
  const rdatas = (wanted: boolean) =>
    records.filter((record) => (record.type === type) === wanted).map(({ rdata }) => rdata);
  return {
    name: name.toBytes(),
    type,
    rdatas: rdatas(true),
    signatures: rdatas(false),
    expiresAt: Date.now() + ttl * 1000,
  };
}

/** Reusable until its first record expires, and then stale for an hour. */
export function response(fields: Partial<Response>): Response {
  const { answer = [], authority = [] } = fields;
  const expiries = [...answer, ...authority].map(({ expiresAt }) => expiresAt);
  const reusableUntil = expiries.length > 0 ? Math.min(...expiries) : 0;
  const security = dnsV1.Security.INSECURE;
  const staleUntil = reusableUntil && reusableUntil + 3_600_000;
  return {
    rcode: 0,
    answer,
    authority,
    security,
    errors: [],
    reusableUntil,
    staleUntil,
    authoritative: false,
    proxyControl: [],
    scopePrefix: 0,
    ...fields,
  };
}

export const nameOf = (request: Request) => Name.fromWire(request.name).toString();

/** Every name has one address, for 100 s. */
export const address = (request: Request) =>
  response({ answer: [rrset(`${nameOf(request)} 100 A 192.0.2.1`)] });

/** A TXT record with exactly this much RDATA. */
export function text(request: Request, octets: number): Response {
  const rdata = new Uint8Array(octets);
  for (let offset = 0; offset < octets; offset += 256) rdata[offset] = Math.min(255, octets - offset - 1);
  const expiresAt = Date.now() + 100_000;
  return response({
    answer: [{ name: request.name, type: RRType.TXT, rdatas: [rdata], signatures: [], expiresAt }],
  });
}

/** Like `address`, but holds back names that start with "slow" until it is released. */
export function gate() {
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  onTestFinished(() => release());
  const script: Script = async (request) => {
    if (nameOf(request).startsWith('slow')) await released;
    return address(request);
  };
  return { script, release };
}

/** What `start` puts in each configuration. */
export const defaults = { nativeUdp: true };

export async function start(
  script: Script = address,
  gateway: object = {},
  cache: object = {},
  sections: object = {},
) {
  const bus = createLocalBus();
  const requests: Request[] = [];
  const iterator = { script, requests };
  const service = await bus.serve(iteratorV1.IteratorService, {
    resolve(request) {
      requests.push(request);
      return iterator.script(request);
    },
    ...UNSCRIPTED,
  });

  const logged: string[] = [];
  const log = createLog('info', { write: (line) => logged.push(line) });
  const { meter, scrape } = createMetrics(log);
  const listen = ['udp://127.0.0.1:0', 'tcp://127.0.0.1:0'];
  const proxyControl = { trustAnchorUrl: 'off' };
  const config = parseConfig({
    ...defaults,
    gateway: { listen, proxyControl, ...gateway },
    cache,
    ...sections,
  });
  const { listeners, stop, reload } = await startGateway({ config, bus, telemetry: { log, meter } });
  // Not awaited, since a query may be held by a gate that is released after this.
  onTestFinished(() => void stop());

  /** Takes a name without its prefix, such as `replies_total{rcode="NOERROR"}`. */
  async function metric(name: string): Promise<number> {
    const line = (await scrape()).split('\n').find((line) => line.startsWith(`zonecut_gateway_${name} `));
    return Number(line?.split(' ')[1]);
  }
  const urls = listeners.map(parseListenUrl);
  return {
    udp: urls[0]!,
    tcp: urls[1]!,
    urls,
    bus,
    iterator,
    requests,
    logged,
    stop,
    reload: reload!,
    stopIterator: () => service.stop(),
    metric,
    reaches: (name: string, value: number) => until(async () => (await metric(name)) === value),
  };
}

const realSetTimeout = setTimeout;

/** Unlike `vi.waitFor`, leaves a stopped clock alone. The test's own time limit ends it. */
export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  let finished = false;
  onTestFinished(() => void (finished = true));
  while (!finished && !(await condition())) await new Promise((resolve) => realSetTimeout(resolve, 2));
}

/** Stops the wall clock and the timers. `jump` moves the wall clock alone; `pass` moves both. */
export function stopClock(now = Date.parse('2030-01-01T00:00:00Z')) {
  vi.useFakeTimers({ now, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  return {
    jump: (ms: number) => vi.setSystemTime(Date.now() + ms),
    pass: (ms: number) => vi.advanceTimersByTime(ms),
  };
}
