/** Three `zonecut run authority` processes make a hierarchy, with DELEG in both forms, for Unbound to resolve. */

import { claimHost, claimPort, dig, runZonecut, startUnbound } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';

const servers = [];
let folder, unbound, child;

/** Gives the zone's delegation, and the running process. */
async function serve(name, records) {
  const { ipv4 } = await claimHost();
  const host = name === '.' ? 'ns.' : `ns.${name}`;
  const ns = `${name} 60 NS ${host}\n${host} 60 A ${ipv4}\n`;
  const config = join(folder, `${name}yaml`);
  await writeFile(join(folder, `${name}zone`), `$TTL 60\n@ SOA ns admin 1 1h 1h 1w 60\n${ns}${records}\n`);
  await writeFile(
    config,
    `dataDir: data
admin: { listen: 127.0.0.1:${await claimPort()} }
authority:
  listen: [udp://${ipv4}, tcp://${ipv4}]
  zones: [{ name: ${name}, file: ${name}zone, algorithm: 15 }]
  authinfo: { ecs-supported: false, temp-rack: 42 }`,
  );
  const ds = (await runZonecut(['zone', 'ds', name, '-c', config])).stdout;
  const server = {
    ipv4,
    ns,
    ds,
    config,
    log: '',
    process: spawn(process.execPath, ['dist/zonecut.js', 'run', 'authority', '-c', config]),
  };
  server.process.stdout.on('data', (text) => (server.log += text));
  servers.push(server);
  return server;
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'hierarchy-'));
  child = await serve('child.example.', 'www A 192.0.2.1\n*.wild TXT "any"\nold DNAME wild');
  const delegs =
    'child DELEG 1 ns.elsewhere. alpn=dot\nchild DELEG server-ipv4=192.0.2.9\nonly DELEG server-ipv4=192.0.2.9';
  const parent = await serve('example.', child.ns + child.ds + delegs);
  const root = await serve('.', parent.ns + parent.ds);
  const roots = { rootHints: join(folder, 'hints'), trustAnchors: [join(folder, 'anchor')] };
  await writeFile(roots.rootHints, root.ns);
  await writeFile(roots.trustAnchors[0], root.ds);
  unbound = await startUnbound(roots, ['aggressive-nsec: yes']);
});

afterAll(async () => {
  for (const server of servers) server.process.kill('SIGKILL');
  await unbound?.stop();
  await rm(folder, { recursive: true });
});

test('Unbound resolves and validates by NS, with DELEG present', async () => {
  for (const server of servers) await expect.poll(() => server.log).toContain('"ready');
  for (const [question, status, answers] of [
    ['www.child.example. A', 'NOERROR', 1],
    ['a.old.child.example. TXT', 'NOERROR', 3],
    ['nothing.child.example. A', 'NXDOMAIN', 0],
    ['www.only.example. A', 'NXDOMAIN', 0],
    // This denial leaves an NSEC in Unbound's cache, which must not deny the next type.
    ['www.child.example. MX', 'NOERROR', 0],
    ['www.child.example. TYPE65281', 'NOERROR', 1],
  ]) {
    const reply = await dig(unbound, ...question.split(' '));
    expect([reply.status, reply.flags.includes('ad'), reply.answer.length], question).toEqual([
      status,
      true,
      answers,
    ]);
  }
});

test('query shows the AUTHINFO object', async () => {
  await expect.poll(() => child.log).toContain('"ready');
  const args = ['query', 'child.example', 'authinfo', `@${child.ipv4}`];
  const object = '{"ecs-supported":false,"temp-rack":42}';
  expect((await runZonecut(args)).stdout).toContain(`;; AUTHINFO: ${object}\n`);
  expect((await runZonecut([...args, '--short'])).stdout).toBe(`${object}\n`);
});

test('zone print starts with the SOA, and names a zone that is not configured', async () => {
  const print = (name) => runZonecut(['zone', 'print', name, '-c', child.config]);
  expect((await print('child.example')).stdout).toMatch(
    /^child\.example\.\s+60\s+IN\s+SOA\s.*\n.*RRSIG\s+SOA 15 /,
  );
  expect(await print('other')).toMatchObject({ status: 1, stderr: 'other. is not in authority.zones\n' });
});

test('SIGHUP reads the zone again', async () => {
  await expect.poll(() => child.log).toContain('"ready');
  child.process.kill('SIGHUP');
  await expect.poll(() => child.log.match(/zone loaded/g)).toHaveLength(2);
});
