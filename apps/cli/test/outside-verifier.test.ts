// Sigstore's verifier reads the running log. No hash or note here passes through @zonecut/tlog.

import { verifyCheckpoint } from '@sigstore/verify/dist/tlog/checkpoint.js';
import { verifyMerkleInclusion } from '@sigstore/verify/dist/tlog/merkle.js';
import { connectNats } from '@zonecut/bus';
import { translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { duringTest, runZonecut, scratchFolder, startNats, startZonecut } from '@zonecut/lab';
import { createHash, createPublicKey } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

/** More than one tile. */
const SIZE = 259;
const PATIENT = { timeoutMs: 50_000 };

/** A verifier key, in the form of Sigstore's trusted logs. */
function trustedLog(vkey) {
  const [, name, encoded] = /^([^+]+)\+\w{8}\+(\S+)\n$/.exec(vkey);
  const typed = Buffer.from(encoded, 'base64');
  const key = { kty: 'OKP', crv: 'Ed25519', x: typed.subarray(1).toString('base64url') };
  return {
    baseURL: name,
    logID: createHash('sha256').update(`${name}\n`).update(typed).digest(),
    publicKey: createPublicKey({ format: 'jwk', key }),
  };
}

test("Sigstore verifies the log's checkpoint and proofs, and our auditor agrees", async () => {
  const hierarchy = await makeHierarchy();
  const anchor = join(await scratchFolder(), 'root.ds');
  await writeFile(anchor, hierarchy.trustAnchor);
  const { url } = await duringTest(startNats());
  const log = await duringTest(
    startZonecut({ bus: { url }, iterator: { trustAnchors: [anchor] } }, ['translog']),
  );
  const bus = await connectNats(url);
  onTestFinished(() => bus.close());
  const client = bus.client(translogV1.TranslogService);
  const submit = async (_, n) =>
    (await client.submit({ entry: await hierarchy.violation(n) }, PATIENT)).index;
  const indexes = await Promise.all(Array.from({ length: SIZE }, submit));

  const get = async (path) => (await fetch(`${log.adminUrl}/log/${path}`)).text();
  const [vkey, note] = [await get('vkey'), await get('checkpoint')];
  const open = (envelope) =>
    verifyCheckpoint({ inclusionProof: { checkpoint: { envelope } } }, [trustedLog(vkey)]);
  const checkpoint = open(note);
  expect(checkpoint.logSize).toBe(BigInt(SIZE));
  expect(() => open(note.replace(`\n${SIZE}\n`, `\n${SIZE + 1}\n`))).toThrow('invalid checkpoint signature');

  for (const index of [0, 100, 255, 256, SIZE - 1]) {
    const { entry, hashes } = await client.inclusionProof({ index, treeSize: SIZE }, PATIENT);
    const prove = (canonicalizedBody) =>
      verifyMerkleInclusion({ canonicalizedBody, inclusionProof: { logIndex: index, hashes } }, checkpoint);
    expect(() => prove(entry)).not.toThrow();
    expect(() => prove(entry.subarray(1))).toThrow('does not match');
  }

  const audit = (...args) => runZonecut(['log', ...args, log.adminUrl, '-c', log.configFile, '--vkey', vkey]);
  const verified = await audit('verify');
  expect(verified).toMatchObject({ status: 0, stdout: expect.stringContaining(`ok: ${SIZE} entries`) });
  expect(verified.stdout).toContain(checkpoint.logHash.toString('base64'));
  const { stdout } = await audit('watch', '--once', '--zone', 'child7.example');
  expect(stdout).toMatch(new RegExp(`^${indexes[7]} .* www\\.child7\\.example\\. AAAA .*\\n$`));
});
