import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { createSigner, inclusionProof, signCheckpoint } from '@zonecut/tlog';
import { MemoryLog } from '@zonecut/tlog/testing';
import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { compareServers } from './child.ts';
import { logCalls } from './log.ts';
import { readPacket } from './packet.ts';

/** RFC 8484 §4.1.1 gives this query in both forms. */
const HEX = '00000100000100000000000003777777076578616d706c6503636f6d0000010001';
const BASE64 = 'AAABAAABAAAAAAAAA3d3dwdleGFtcGxlA2NvbQAAAQAB';

test.each([
  HEX.toUpperCase(),
  HEX.replace(/.{4}/g, '$&\r\n'),
  HEX.replace(/../g, '0x$&, '),
  HEX.replace(/../g, '\\x$&'),
  `0021${HEX}`,
  BASE64,
  `https://dnsserver.example.net/dns-query?dns=${BASE64}`,
])('a packet is read from %j', (text) => {
  expect(Buffer.from(readPacket(text).wire).toString('hex')).toBe(HEX);
});

test('servers differ by what they said, and not by keeping silent', () => {
  const server = (said: Record<string, string[]>) => ({
    ...{ name: 'ns.', address: '', problem: '' },
    statements: Object.entries(said).map(([type, rdatas]) => ({ name: 'child.', type, rdatas })),
  });
  expect(
    compareServers([server({ CDS: ['1'], NS: ['a.'] }), server({ CDS: [], NS: ['a.'] }), server({})]),
  ).toMatchObject([
    { type: 'CDS', answers: [['1'], [], null], differs: true },
    { type: 'NS', differs: false },
  ]);
});

describe('a log that lies', () => {
  const newSigner = () => createSigner('log.example', generateKeyPairSync('ed25519').privateKey);
  const signer = newSigner();
  const entries = [1, 2, 3].map((octet) =>
    translogV1.Entry.encode({
      kind: translogV1.EntryKind.VIOLATION,
      zone: Uint8Array.of(1, octet, 0),
      basis: 1,
      oneLabel: false,
    }),
  );
  const log = new MemoryLog(entries);

  async function outcomes(lie: object, logKey?: string, key?: string) {
    const bus = createLocalBus();
    const honest = {
      entry: entries[1],
      hashes: inclusionProof(log.read, 1, 3),
      treeSize: 3,
      checkpoint: signCheckpoint(log.tree, signer),
    };
    await bus.serve(
      { inclusionProof: translogV1.TranslogService.inclusionProof },
      { inclusionProof: () => ({ ...honest, ...lie }) },
    );
    const entry = await logCalls(bus, parseConfig({ console: { logKey } }))['log/entry'].answer({
      index: 1,
      key,
    });
    return {
      signature: entry.checkpoint.signature.outcome,
      inclusion: entry.inclusion.outcome,
      evidence: entry.validity.outcome,
    };
  }

  test('is caught with an entry that proves nothing, however well it is logged', async () => {
    expect(await outcomes({}, signer.vkey)).toEqual({
      signature: 'verified',
      inclusion: 'verified',
      evidence: 'failed',
    });
  });

  test('is caught with another entry than the one in its tree', async () => {
    expect(await outcomes({ entry: entries[0] }, signer.vkey)).toMatchObject({ inclusion: 'failed' });
  });

  test('is caught with another key than the configured one', async () => {
    expect(await outcomes({}, newSigner().vkey, signer.vkey)).toMatchObject({ signature: 'failed' });
  });

  test('is not called verified when no key is known', async () => {
    expect(await outcomes({})).toMatchObject({ signature: 'unchecked' });
  });
});
