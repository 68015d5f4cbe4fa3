import { duringTest, runZonecut, scratchFolder, startNats, startZonecut } from '@zonecut/lab';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';

/** The query of RFC 8484 §4.1.1. */
const BASE64URL = 'AAABAAABAAAAAAAAA3d3dwdleGFtcGxlA2NvbQAAAQAB';
const WIRE = Buffer.from(BASE64URL, 'base64url');
const TEXT = `;; ->>HEADER<<- opcode: QUERY, status: NOERROR, id: 0
;; flags: rd; QUERY: 1, ANSWER: 0, AUTHORITY: 0, ADDITIONAL: 0

;; QUESTION SECTION:
;www.example.com.\t\tIN\tA
`;

const decode = (args, options) => runZonecut(['decode', ...args], options);

async function folderWith(name, content) {
  const cwd = await scratchFolder();
  await writeFile(join(cwd, name), content);
  return cwd;
}

it('prints as dig does, from arguments, a file or standard input', async () => {
  const cwd = await folderWith('query', WIRE);
  const printed = { status: 0, stdout: TEXT, stderr: '' };
  expect(await decode(WIRE.toString('hex').match(/../g))).toEqual(printed);
  expect(await decode(['query'], { cwd })).toEqual(printed);
  expect(await decode([], { input: BASE64URL })).toEqual(printed);
});

it('goes from text to JSON to wire bytes and on to base64url', async () => {
  const json = await decode(['--json'], { input: TEXT });
  const wire = await decode(['--to', 'wire', json.stdout]);
  expect(Buffer.from(wire.stdout)).toEqual(WIRE);
  expect((await decode(['--to', 'base64url', '-'], { input: wire.stdout })).stdout).toBe(`${BASE64URL}\n`);
});

it('takes the form that --from names over the one that it would detect', async () => {
  const { stdout } = await decode(['--from', 'base64', '--to', 'hex', 'A'.repeat(16)]);
  expect(stdout).toBe(`${'00'.repeat(12)}\n`);
});

it('completes the names of a zone file with --origin, and names the line without it', async () => {
  const cwd = await folderWith('db.example', '$TTL 60\nwww CNAME @\n');
  const { stdout } = await decode(['--origin', 'example', '--to', 'zone', 'db.example'], { cwd });
  expect(stdout).toBe('www.example.\t\t60\tIN\tCNAME\texample.\n');
  expect((await decode(['db.example'], { cwd })).stderr).toMatch(/^db\.example:2: "www" is relative/);
});

it.each([
  [['000001000001000000000000'], '', 'argument, read as hex: question 1 of 1: data ends early, at octet 12'],
  [['missing.bin'], '', 'missing.bin: no such file'],
  [[], ' \n', 'stdin: there is nothing to decode'],
  [[], 'a'.repeat(3 << 20), 'stdin: longer than 2 MiB, and so not one DNS message'],
])('fails with one line that names the cause (%#)', async (args, input, line) => {
  expect(await decode(args, { input })).toEqual({ status: 1, stdout: '', stderr: `${line}\n` });
});

it('asks the codec on NATS when bus.url is set, and decodes by itself when none runs there', async () => {
  const nats = await duringTest(startNats());
  const codec = await duringTest(startZonecut({ bus: { url: nats.url } }, ['codec']));
  const cwd = await folderWith('zonecut.yaml', `bus: { url: "${nats.url}" }`);
  const args = ['--config', 'zonecut.yaml', BASE64URL];
  expect(await decode(args, { cwd })).toEqual({ status: 0, stdout: TEXT, stderr: '' });
  for (const server of [codec, nats]) {
    await server.stop();
    const stderr = expect.stringMatching(/^No codec is running \(.+\); decoding in this process\.\n$/);
    expect(await decode(args, { cwd })).toEqual({ status: 0, stdout: TEXT, stderr });
  }
});
