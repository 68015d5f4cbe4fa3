import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { createSigner, inclusionProof, signCheckpoint } from '@zonecut/tlog';
import { MemoryLog } from '@zonecut/tlog/testing';
import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { compareServers } from './child.ts';
import { logCalls } from './log.ts';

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

  async function outcomes(lie: object, logKey?: string) {
    const bus = createLocalBus();
    const honest = {
      entry: entries[1],
      hashes: inclusionProof(log.read, 1, 3),
      treeSize: 3,
      checkpoint: signCheckpoint(log.tree, signer),
      vkey: signer.vkey,
    };
    await bus.serve(
      { inclusionProof: translogV1.TranslogService.inclusionProof },
      { inclusionProof: () => ({ ...honest, ...lie }) },
    );
    const entry = await logCalls(bus, parseConfig({ console: { logKey } }))['log/entry'].answer({
      index: 1,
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
    expect(await outcomes({}, newSigner().vkey)).toMatchObject({ signature: 'failed' });
  });

  test('is held to the key that it gives, when none is configured', async () => {
    expect(await outcomes({})).toMatchObject({ signature: 'verified' });
    expect(await outcomes({ vkey: newSigner().vkey })).toMatchObject({ signature: 'failed' });
  });
});
