/** The fast path against the slow one: the same packet must get the same bytes from both. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { type dnsV1, iteratorV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import type { Peer } from '@zonecut/transport';
import { CNAME, Flag, MX, Name, RRType, decodeMessage } from '@zonecut/wire';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { assemble } from '../src/assemble.ts';
import { loadPolicy } from '../src/policy/load.ts';
import { QueryResponder } from '../src/responder.ts';
import { query } from './clients.ts';
import { SIGNATURE, UNSCRIPTED, response, rrset, stopClock } from './gateway.ts';

const NOW = Date.parse('2030-01-01T00:00:00Z');
const config = parseConfig({
  gateway: {
    allow: ['0.0.0.0/0', '::/0'],
    cookieSecrets: ['ab'.repeat(16)],
    hotAnswerBytes: '256KiB',
    proxyControl: { trustAnchorUrl: 'off' },
  },
  cache: { prefetch: false },
});
const policy = await loadPolicy(config.gateway);
const signature = rrset(`example. 1 RRSIG A ${SIGNATURE}`).rdatas[0]!;
const octets = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' });

// So few labels that names often share suffixes, and so compress.
const names = fc
  .array(fc.constantFrom('a', 'A', 'example', 'eXample', '\xc4@[', 'Z'.repeat(60)), { maxLength: 4 })
  .map((labels) => Name.fromLabels(labels));

const rrsets = fc.array(
  fc
    .tuple(
      names,
      fc.oneof(
        fc.tuple(fc.constant(RRType.A), octets(4)),
        fc.tuple(fc.constant(RRType.NULL), octets(0, 500)),
        fc.tuple(
          fc.constant(RRType.CNAME),
          names.map((target) => CNAME.encode({ target })),
        ),
        fc.tuple(
          fc.constant(RRType.MX),
          names.map((exchange) => MX.encode({ preference: 1, exchange })),
        ),
      ),
      fc.subarray([signature]),
      fc.integer({ min: -5000, max: 100_000_000 }),
    )
    .map(([name, [type, rdata], signatures, life]): dnsV1.RRset => ({
      name: name.toBytes(),
      type,
      rdatas: [rdata],
      signatures,
      expiresAt: NOW + life,
    })),
  { maxLength: 3 },
);

const responses = fc
  .record({
    rcode: fc.constantFrom(0, 2, 3, 6),
    answer: rrsets,
    authority: rrsets,
    security: fc.constantFrom(0, 1, 2, 3),
    authoritative: fc.boolean(),
    errors: fc.array(fc.record({ code: fc.nat(30), text: fc.string({ maxLength: 500, size: 'max' }) }), {
      maxLength: 4,
    }),
  })
  .map((fields) => response({ ...fields, reusableUntil: NOW + 100_000 }));

const options = fc.oneof(
  fc.record({ code: fc.constant(10), data: fc.oneof(octets(8), octets(16, 40)) }),
  fc.record({ code: fc.constantFrom(3, 8, 11, 12, 12, 65100), data: octets(0, 20) }),
);

const queries = fc
  .tuple(
    names,
    fc.record({
      id: fc.nat(0xffff),
      type: fc.constantFrom(RRType.A, RRType.RRSIG, RRType.ANY, 0x4141),
      flags: fc.nat(0x7fff).map((flags) => flags | Flag.RD),
      rcode: fc.nat(15),
      edns: fc.option(
        fc.record({
          udpSize: fc.nat(1500),
          version: fc.constant(0),
          flags: fc.constantFrom(0, 0x8000, 0x7fff, 0xffff),
          options: fc.array(options, { maxLength: 3 }),
        }),
        { nil: undefined },
      ),
    }),
  )
  .map(([name, fields]) => query(name.toString(), fields));

const peers = fc.record({
  protocol: fc.constantFrom('udp', 'udp', 'udp', 'tcp', 'tls', 'https', 'quic'),
  address: fc.oneof(octets(4), octets(16)),
});

async function gateway(scripted: iteratorV1.ResolveResponse) {
  const bus = createLocalBus();
  await bus.serve(iteratorV1.IteratorService, { resolve: () => scripted, ...UNSCRIPTED });
  const parts = assemble({ config, bus, telemetry: silentTelemetry() }, policy);
  const responder = new QueryResponder(parts);
  /** Lends its buffers as a batch of datagrams would: oversized, dirty, and soon overwritten. */
  async function respond(packet: Uint8Array, peer: Peer, leftovers: Uint8Array = Buffer.of()) {
    const slot = Buffer.concat([packet, leftovers.subarray(packet.length)]);
    const address = peer.address.slice();
    const reply = Buffer.alloc(8192, 0xee);
    const outcome = responder.respond(slot, packet.length, { ...peer, address }, reply);
    slot.fill(0);
    address.fill(0);
    return Buffer.from(typeof outcome === 'number' ? reply.subarray(0, outcome) : await outcome);
  }
  return { respond, counters: parts.counters };
}

it('gives a hit the bytes that a miss would get, whoever asked first and however long ago', async () => {
  const clock = stopClock(NOW);
  const same = fc.asyncProperty(
    responses,
    queries,
    peers,
    peers,
    fc.nat(99_999),
    async (scripted, packet, first, peer, age) => {
      const [warm, cold] = [await gateway(scripted), await gateway(scripted)];
      const { questions, edns, flags } = decodeMessage(packet);
      const { name, type } = questions[0]!;
      const alike = {
        type,
        flags: flags & (Flag.RD | Flag.CD),
        edns: edns && { ...edns, udpSize: 512, options: [] },
      };
      await warm.respond(query(name.toString().toUpperCase(), alike), first);
      clock.jump(age);
      expect((await warm.respond(packet, peer)).toString('hex')).toBe(
        (await cold.respond(packet, peer)).toString('hex'),
      );
      expect([warm.counters.hits, cold.counters.hits]).toEqual([1, 0]);
      clock.jump(-age);
    },
  );
  await fc.assert(same, { seed: 1, numRuns: 1000 });
});

it('treats a mutated packet alike whether or not the original is hot, and answers all but responses', async () => {
  stopClock(NOW);
  const scripted = response({ answer: [rrset('a. 100 A 192.0.2.1')] });
  const edits = fc.array(
    fc.tuple(fc.nat(1000), fc.oneof(fc.constantFrom(0, 1, 2, 41, 0x40, 0xc0, 0xff), fc.nat(255))),
    { maxLength: 3 },
  );
  const resize = fc.oneof(
    { weight: 4, arbitrary: fc.constant(0) },
    { weight: 1, arbitrary: fc.integer({ min: -30, max: 4 }) },
  );
  const rcodes = new Set();
  const same = fc.asyncProperty(queries, edits, resize, peers, async (original, changes, growth, peer) => {
    const packet = Buffer.alloc(Math.max(1, original.length + growth), original);
    for (const [offset, octet] of changes) packet[offset % packet.length] = octet;
    const [warm, cold] = [await gateway(scripted), await gateway(scripted)];
    await warm.respond(original, peer);
    const reply = await warm.respond(packet, peer, original);
    expect(reply.toString('hex')).toBe((await cold.respond(packet, peer)).toString('hex'));

    expect(reply.length > 0).toBe(packet.length >= 12 && packet[2]! < 0x80);
    if (reply.length === 0) return;
    const { id, flags, rcode } = decodeMessage(reply);
    expect([id, flags & (Flag.QR | Flag.Z)]).toEqual([packet.readUInt16BE(), Flag.QR]);
    rcodes.add(rcode);
  });
  await fc.assert(same, { seed: 1, numRuns: 3000 });
  expect(rcodes).toEqual(new Set([0, 1, 4, 5, 16]));
});
