import { ask, runTool, runZonecut, scratchFolder } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import { expect, onTestFinished, test } from 'vitest';

/** Below the ports that the lab hands out, and apart from the defaults that other tests use. */
const PORT = 9300;

/** The start of each caption, and what its command must print. */
const PROMISES = [
  ['A secure name', /status: NOERROR.*flags: qr rd ra ad.*192\.0\.2\.1/s],
  ['What its server says', /^\{"ecs-supported":false\}$/m],
  ['A bogus name', /status: SERVFAIL.*DNSSEC Bogus.*does not verify/s],
  ['DELEG', /by DELEG.*127\.0\.0\.5, port \d+, TLS, authenticated.*NOERROR +secure.*192\.0\.2\.3/s],
  ['A ghost domain', /status: NOERROR.*\s86[34]\d\d\s+IN\s+A\s+192\.0\.2\.4/s],
  ['Have the registry revoke it', /^$/],
  ['Within ten seconds', /status: NXDOMAIN/],
  ['DELEGATION_ONLY', /status: NOERROR.*flags: qr rd ra ad.*192\.0\.2\.5/s],
  ['The TLD cheats', /status: SERVFAIL.*DNSSEC Bogus.*signed by cheat\., which is delegation-only/s],
  ['The transparency log', /cheat\. signed www\.bank\.cheat\. A 203\.0\.113\.66/],
  // The flags of the root and of the TLD, and one violation: no other zone has broken the rule.
  ['Anyone', /^ok: 3 entries verified$/m],
  [
    'The scanner watches',
    /lagging\.example\. +inconsistent.*moving\.example\. +pending.*rolling\.example\. +update.*secure\.example\. +unchanged/s,
  ],
  ['A key rollover', /CDS +update +The child asks to add DS.*asks for DS.*asks for DS/s],
  ['A lagging server', /CDS +inconsistent.*backup\.example\. \(127\.0\.0\.6\)/s],
  ['CSYNC', /CSYNC +pending.*asks for NS backup\.example\./s],
  ['Approve it', /is approved/],
  ['The audit trail', /scanned.*update.*approved.*scanned.*pending/s],
  ['The brake holds', /changes confirmed: 2/],
  ['Seconds later', /(rolling\.example\.\s+300\s+IN\s+DS\s.*){2}/s],
  ['Neither child', /moving\.example\. +unchanged.*rolling\.example\. +unchanged/s],
] as const;

test('each command that the demo prints does what its caption says, and nothing is left behind', async () => {
  const folder = await scratchFolder();
  const demo = spawn(process.execPath, ['dist/zonecut.js', 'demo', '--port', String(PORT)], {
    env: { TMPDIR: folder },
  });
  onTestFinished(() => demo.kill('SIGKILL'));
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (text) => (output += text));
  await expect.poll(() => output).toContain('Ctrl-C');

  const steps = [...output.matchAll(/^# (.*)\n(.*)$/gm)];
  expect(steps).toHaveLength(PROMISES.length);
  for (const [index, [start, promised]] of PROMISES.entries()) {
    const [, caption, command] = steps[index];
    const run = () => runTool('sh', ['-c', command]);
    expect(caption).toContain(start);
    if (/^(Within|The transparency log|The scanner|The audit|Seconds|Neither)/.test(start))
      await expect.poll(run, { interval: 1000 }).toMatch(promised);
    else expect(await run()).toMatch(promised);
  }
  const consoleUrl = /console is at (\S+)/.exec(output)[1];
  expect((await fetch(consoleUrl)).headers.get('content-type')).toContain('text/html');
  const hosting = { address: '127.0.0.4', port: PORT + 1 };
  expect((await ask(hosting, 'www.ghost.example.')).answer).toHaveLength(1);
  expect((await ask({ address: '127.0.0.1', port: PORT }, 'root.example.')).answer).toHaveLength(1);

  demo.kill('SIGINT');
  expect(await once(demo, 'close')).toEqual([0, null]);
  expect(output.match(/^.*"level".*$/gm).sort((a, b) => a.includes('cheat.') - b.includes('cheat.'))).toEqual(
    [
      expect.stringContaining('applying is paused'),
      expect.stringContaining('cheat. signed www.bank.cheat. A'),
    ],
  );
  expect(await readdir(folder)).toEqual([]);
});

test('a port that is taken is named in one line', async () => {
  const folder = await scratchFolder();
  const socket = createSocket('udp4').bind(PORT, '127.0.0.1');
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  expect(await runZonecut(['demo', '--port', String(PORT)], { env: { TMPDIR: folder } })).toEqual({
    status: 1,
    stdout: '',
    stderr: `port ${PORT} of 127.0.0.1 is in use; stop the program that has it, or move the demo with --port\n`,
  });
  expect(await readdir(folder)).toEqual([]);
});
