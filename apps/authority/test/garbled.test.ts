import { silentTelemetry } from '@zonecut/telemetry';
import { NO_REPLY } from '@zonecut/transport';
import { decodeMessage, encodeMessage } from '@zonecut/wire';
import { duringTest } from '@zonecut/lab';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Catalog } from '../src/answer/catalog.ts';
import { authInfoOf } from '../src/configured-zone.ts';
import { configuredZones } from '../src/index.ts';
import { AuthorityResponder } from '../src/message/responder.ts';
import { TREE, prepare, query } from './authority.ts';

test('a garbled query gets a whole reply that fits, or none, and never meets an internal error', async () => {
  const { config } = await duringTest(prepare({ 'example.': TREE }));
  const [zone] = configuredZones(config, () => undefined);
  const catalog = new Catalog(authInfoOf(config));
  catalog.install(await zone.prepare(await zone.read(), Date.now()));
  const trouble = { fault: vi.fn() };
  const replies = silentTelemetry().meter.createCounter('replies');
  const responder = new AuthorityResponder({ catalog, takesSubnets: true, replies, trouble });

  const lines = [
    'a.dname.example. A DO',
    'a.wild.example. RRSIG DO',
    'secure.example. ANY DE',
    'example. DNSKEY',
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const property = fc.property(fc.constantFrom(...lines), edits, (line, changes) => {
    const bytes = encodeMessage(query(line));
    for (const [at, octet] of changes) bytes[at % bytes.length] = octet;
    const reply = new Uint8Array(1232);
    const length = responder.respond(bytes, bytes.length, { protocol: 'udp' }, reply);
    if (length !== NO_REPLY)
      expect(decodeMessage(reply.subarray(0, length)).id).toBe((bytes[0] << 8) | bytes[1]);
  });
  fc.assert(property, { seed: 8906, numRuns: 3000 });
  expect(trouble.fault).not.toHaveBeenCalled();
});
