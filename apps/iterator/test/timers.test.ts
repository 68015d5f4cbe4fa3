/** Behaviour over minutes and days, on a simulated network and clock. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { iteratorV1 } from '@zonecut/contracts';
import { ZoneKey } from '@zonecut/dnssec';
import { ask, scratchFolder, duringTest, startLab } from '@zonecut/lab';
import { silentTelemetry } from '@zonecut/telemetry';
import { TransportError } from '@zonecut/transport';
import { createMessage, decodeMessage, encodeMessage, Flag, Name, Rcode, RRType } from '@zonecut/wire';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { systemEnvironment } from '../src/environment.ts';
import { startIterator } from '../src/index.ts';
import { NOTHING_ASIDE, records, times } from './scene.ts';

afterEach(() => vi.useRealTimers());

/** `servers` maps each root server's address to a function that gives `{ afterMs, ...replyFields }`, or nothing. */
async function simulate(servers, iterator = {}) {
  const dataDir = await scratchFolder();
  const rootHints = join(dataDir, 'root.hints');
  const hints = Object.keys(servers).map((address, n) => `. NS s${n}.\ns${n}. A ${address}\n`);
  await writeFile(rootHints, hints.join(''));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });

  const sent = [];
  const exchange = ({ address }, transport, bytes, { timeoutMs, accept }) =>
    new Promise((resolve, reject) => {
      const { id, questions, edns } = decodeMessage(bytes);
      sent.push({ address, at: Date.now(), type: questions[0].type });
      const fields = servers[address](questions[0]);
      const reply =
        fields && encodeMessage(createMessage({ id, flags: Flag.QR | Flag.AA, questions, edns, ...fields }));
      if (reply) setTimeout(() => accept(reply) && resolve(reply), fields.afterMs);
      setTimeout(() => reject(new TransportError('timeout', `${address} timed out`)), timeoutMs);
    });
  const bus = createLocalBus();
  const config = parseConfig({
    dataDir,
    iterator: { rootHints, trustAnchors: [], ...NOTHING_ASIDE, ...iterator },
  });
  await duringTest(
    startIterator(
      { config, bus, telemetry: silentTelemetry() },
      { ...(await systemEnvironment(config)), network: { exchange } },
    ),
  );

  async function resolve(name) {
    const started = Date.now();
    const request = {
      name: Name.parse(name).toBytes(),
      type: RRType.A,
      checkingDisabled: false,
      freshUntil: 0,
      proxyControl: [],
    };
    let response;
    void bus
      .client(iteratorV1.IteratorService)
      .resolve(request, { timeoutMs: 60_000 })
      .then((result) => (response = { ...result, tookMs: Date.now() - started }));
    await vi.advanceTimersByTimeAsync(0);
    while (!response) await vi.advanceTimersByTimeAsync(10);
    return response;
  }
  return { resolve, sent };
}

const answering = (afterMs) => (question) => ({ afterMs, answer: records(`${question.name} A 192.0.2.1`) });

test('the nearest server gets the queries', async () => {
  const { resolve, sent } = await simulate({
    '192.0.2.1': answering(300),
    '192.0.2.2': answering(10),
    '192.0.2.3': answering(200),
  });
  for (const name of times(50, (n) => `n${n}.`)) await resolve(name);
  expect(sent.filter(({ address }) => address === '192.0.2.2').length).toBeGreaterThanOrEqual(48);
});

test('a reply that comes after we have asked again is still used', async () => {
  const { resolve } = await simulate({ '192.0.2.1': answering(1500) });
  expect(await resolve('a.')).toMatchObject({ rcode: Rcode.NOERROR, tookMs: 3000 });
});

test('a silent address is asked at most three times for one question (RFC 9520 §3.1)', async () => {
  const { resolve, sent } = await simulate({ '192.0.2.1': () => undefined });
  const errors = [{ code: 22, text: 'no server of the root zone answered: 192.0.2.1 timed out' }];
  expect(await resolve('a.')).toMatchObject({ rcode: Rcode.SERVFAIL, errors });
  expect(await resolve('b.')).toMatchObject({ rcode: Rcode.SERVFAIL, tookMs: 0 });
  expect(sent).toHaveLength(3);
});

test('with many silent servers, the client hears why within ten seconds', async () => {
  const { resolve } = await simulate(
    Object.fromEntries(times(20, (n) => [`192.0.2.${n + 1}`, () => undefined])),
  );
  const { errors, tookMs } = await resolve('a.');
  expect(errors[0].text).toMatch(/^no server of the root zone answered: .* timed out; and \d+ more$/);
  expect(tookMs).toBeLessThan(10_000);
});

test('a minimised name that eight addresses ignore leaves time for the full one', async () => {
  const server = (question) => (question.name.labelCount === 1 ? undefined : answering(10)(question));
  const { resolve } = await simulate(Object.fromEntries(times(8, (n) => [`192.0.2.${n + 1}`, server])));
  const { rcode, tookMs } = await resolve('www.ignored.');
  expect(rcode).toBe(Rcode.NOERROR);
  expect(tookMs).toBeLessThan(3000);
});

test('a question that keeps failing is tried after 5, 10, 20, 30 and 30 seconds (RFC 9520 §3.2)', async () => {
  const { resolve, sent } = await simulate({ '192.0.2.1': () => ({ afterMs: 0, rcode: Rcode.SERVFAIL }) });
  for (let second = 0; second < 100; second++) {
    await resolve('a.');
    await vi.advanceTimersByTimeAsync(1000);
  }
  const instants = sent.filter(({ type }) => type === RRType.A).map(({ at }) => at);
  expect(instants.slice(1).map((at, index) => Math.round((at - instants[index]) / 1000))).toEqual([
    5, 10, 20, 30, 30,
  ]);
});

test("an anchored zone's keys are refreshed every half TTL, from the first query on (RFC 5011 §2.3)", async () => {
  const lab = await duringTest(startLab({ '.': { ttl: 4 * 3600, servers: [{ software: 'nsd' }] } }));
  const { answer } = await ask(lab.zone('.').server, '.', 'DNSKEY', { dnssec: true });
  const root = ({ type }) =>
    type === RRType.DNSKEY ? { afterMs: 0, answer } : { afterMs: 0, rcode: Rcode.REFUSED };
  const { resolve, sent } = await simulate({ '192.0.2.1': root }, { trustAnchors: lab.roots.trustAnchors });

  await vi.advanceTimersByTimeAsync(24 * 3_600_000);
  expect(sent).toEqual([]);
  await resolve('a.');
  // Signatures are checked on real threads, so simulated time waits for each check.
  const verify = vi.spyOn(ZoneKey.prototype, 'verify');
  for (let minute = 0; minute < 7 * 60; minute++) {
    await vi.advanceTimersByTimeAsync(60_000);
    await Promise.all(verify.mock.results.map(({ value }) => value));
  }
  const instants = sent.filter(({ type }) => type === RRType.DNSKEY).map(({ at }) => at);
  expect(instants.slice(1).map((at, index) => Math.round((at - instants[index]) / 3_600_000))).toEqual([
    2, 2, 2,
  ]);
});
