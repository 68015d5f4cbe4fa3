import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  ask,
  claimPort,
  dig,
  duringTest,
  runZonecut,
  scratchFolder,
  startLab,
  startZonecut,
} from '@zonecut/lab';
import { Ede } from '@zonecut/wire';
import { describe, expect, test } from 'vitest';

const records = 'www A 192.0.2.1';

test('with no route to the built-in root servers, SERVFAIL says so', async () => {
  const zonecut = await duringTest(startZonecut());
  const { status, errors, text } = await dig(zonecut, 'example.com.');

  expect(status).toBe('SERVFAIL');
  expect([Ede.NO_REACHABLE_AUTHORITY, Ede.NETWORK_ERROR], text).toContain(errors[0]?.code);
  expect(errors[0].text).toMatch(/root/);
  expect(errors[0].text).toMatch(/no route|unreachable/i);
});

test('nothing goes upstream before the first query', async () => {
  const lab = await duringTest(startLab({ '.': { servers: [{ script: ({ forward }) => forward() }] } }));
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
  const { queries } = lab.zone('.').server;

  // Time for priming or an anchor refresh to show itself.
  await sleep(1500);
  expect(queries).toEqual([]);
  await ask(zonecut, 'absent.');
  expect(queries).not.toEqual([]);
});

test('once ready it is healthy, logs JSON, and prints a dig line that works', async () => {
  const lab = await duringTest(startLab({ 'com.': { records: 'example A 192.0.2.1' } }));
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
  expect((await fetch(`${zonecut.adminUrl}/healthz`)).status).toBe(200);

  await expect.poll(zonecut.log).toContain('dig @');
  for (const line of zonecut.log().trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('level');
  const [, address, port, name] = /dig @(\S+) -p (\d+) ([\w.]+)/.exec(zonecut.log());
  expect((await dig({ address, port: Number(port) }, name)).answer).toEqual(['example.com. A 192.0.2.1']);
});

test.each(['SIGTERM', 'SIGINT'] as const)(
  'on %s it answers the query in hand, then exits',
  async (signal) => {
    let release;
    const released = new Promise((resolve) => (release = resolve));
    const script = ({ forward }) => released.then(() => forward());
    const lab = await duringTest(startLab({ 'example.': { records, servers: [{ script }] } }));
    const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
    const idleClient = connect(zonecut.port, zonecut.address).resume();
    const hungUp = once(idleClient, 'close');

    const reply = dig(zonecut, 'www.example.');
    await expect.poll(() => lab.zone('example.').server.queries).not.toEqual([]);
    const exit = zonecut.stop(signal);
    await expect.poll(zonecut.log).toContain('stopping');
    release();

    expect((await reply).answer).toEqual(['www.example. A 192.0.2.1']);
    expect((await exit).status).toBe(0);
    await hungUp;
  },
);

describe('it ends with one line that says what to change', () => {
  async function complaintAbout(yaml: string, files: Record<string, string> = {}) {
    const cwd = await scratchFolder();
    for (const [name, text] of Object.entries({ ...files, 'zonecut.yaml': `${yaml}\ndataDir: data\n` }))
      await writeFile(join(cwd, name), text);
    const { status, stderr } = await runZonecut(['run', '--config', 'zonecut.yaml'], { cwd });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^.+\n$/);
    return stderr;
  }

  const freeAdmin = async () => `admin: { listen: "127.0.0.1:${await claimPort()}" }`;

  test.each(['udp', 'tcp'])('when its %s port is in use', async (protocol) => {
    const { port } = await duringTest(startZonecut());
    const line = await complaintAbout(
      `${await freeAdmin()}\ngateway: { listen: ["${protocol}://127.0.0.1:${port}"] }`,
    );
    expect(line).toMatch(new RegExp(`gateway\\.listen.*${port}.*in use`));
  });

  test('when its admin port is in use', async () => {
    const { host } = new URL((await duringTest(startZonecut())).adminUrl);
    expect(await complaintAbout(`admin: { listen: "${host}" }`)).toMatch(/admin\.listen.*in use/);
  });

  test('when a key is misspelt', async () => {
    expect(await complaintAbout('iterator:\n  ipv6: true\n  rootHnts: x')).toMatch(
      /zonecut\.yaml:3: .*rootHints/,
    );
  });

  test('when a value has the wrong type', async () => {
    expect(await complaintAbout('iterator:\n  sha1: perhaps')).toMatch(/zonecut\.yaml:2: .*iterator\.sha1/);
  });

  test('when the file is not YAML', async () => {
    expect(await complaintAbout('gateway: [')).toMatch(/zonecut\.yaml:\d+/);
  });

  test('when a file that it names is missing', async () => {
    expect(await complaintAbout(`${await freeAdmin()}\niterator: { rootHints: absent.hints }`)).toContain(
      'absent.hints',
    );
  });

  test('when a trust anchor is malformed', async () => {
    const yaml = `${await freeAdmin()}\niterator: { trustAnchors: [root.key] }`;
    expect(await complaintAbout(yaml, { 'root.key': '; anchor\n. DS nonsense\n' })).toContain('root.key:2: ');
  });
});
