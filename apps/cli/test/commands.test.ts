import { DAY, runZonecut, startLab, startZonecut, type Lab, type Zonecut } from '@zonecut/lab';
import dnsPacket from 'dns-packet';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

let lab: Lab;
let zonecut: Zonecut;

beforeAll(async () => {
  const records = 'www A 192.0.2.1\nwww TXT "\\027[31mred"';
  lab = await startLab({
    'example.': { records, servers: [{ script: ({ forward }) => forward() }] },
    'expired.example.': { records, sign: { inception: -30 * DAY, expiration: -2 * DAY } },
  });
  zonecut = await startZonecut({ iterator: lab.roots });
});
afterAll(() => Promise.all([zonecut?.stop(), lab?.stop()]));

const run = (...args: string[]) => runZonecut([...args, '--config', zonecut.configFile]);
const WWW = /^www\.example\.\s+\d+\s+IN\s+A\s+192\.0\.2\.1$/m;

describe('zonecut query', () => {
  test('asks the configured gateway for A records', async () => {
    const { status, stdout } = await run('query', 'www.example');
    expect(stdout).toMatch(WWW);
    expect(status).toBe(0);
  });

  test('takes a type, and keeps control characters off the terminal', async () => {
    expect((await run('query', 'www.example', 'txt')).stdout).toContain('"\\027[31mred"');
  });

  test('reports a name that does not exist', async () => {
    expect((await run('query', 'absent.example')).stdout).toContain('NXDOMAIN');
  });

  test('gives the reason for a failure', async () => {
    const { stdout } = await run('query', 'www.expired.example');
    expect(stdout).toMatch(/SERVFAIL.*7 \(Signature Expired\).*expired\.example\./s);
  });

  test('refuses an unknown type in one line', async () => {
    const { status, stderr } = await run('query', 'www.example', 'NOSUCHTYPE');
    expect(stderr).toMatch(/^.*NOSUCHTYPE.*\n$/);
    expect(status).not.toBe(0);
  });
});

describe('zonecut explain', () => {
  /** Matches either address of the zone's server. */
  function serverOf(zone: string) {
    const { ipv4, ipv6 } = lab.zone(zone).server;
    return `(${ipv4}|${ipv6})\\b`;
  }

  test('shows each server asked, from the root down, and the verdict', async () => {
    const { stdout, stderr } = await run('explain', 'www.example', '--no-cache');
    expect(stderr).toBe('');
    expect(stdout).toMatch(new RegExp(`${serverOf('.')}.*${serverOf('example.')}`, 's'));
    expect(stdout).toMatch(/^NOERROR +secure$/m);
    expect(stdout).toMatch(WWW);
  });

  test('shows what came from the cache', async () => {
    await run('query', 'www.example');
    const { queries } = lab.zone('example.').server;
    const before = queries.length;
    expect((await run('explain', 'www.example')).stdout).toContain('www.example. A from cache');
    expect(queries).toHaveLength(before);
  });

  test('names the zone, the server and the cause of a failure', async () => {
    const { stdout } = await run('explain', 'www.expired.example', '--no-cache');
    const [verdict] = /^SERVFAIL.*/m.exec(stdout) ?? [stdout];
    expect(verdict).toMatch(/EDE 7 \(Signature Expired\).*expired\.example\./);
    expect(verdict).toMatch(new RegExp(serverOf('expired.example.')));
  });
});

describe('zonecut decode', () => {
  const packet = dnsPacket.encode({
    id: 4660,
    type: 'response',
    questions: [{ name: 'www.example', type: 'A' }],
    answers: [{ name: 'www.example', type: 'A', ttl: 60, data: '192.0.2.1' }],
  });

  test.each(['hex', 'base64'] as const)('reads %s from the command line', async (encoding) => {
    expect((await runZonecut(['decode', packet.toString(encoding)])).stdout).toMatch(WWW);
  });

  test('reads bytes from standard input, and prints the JSON of RFC 8427', async () => {
    const { stdout, stderr } = await runZonecut(['decode', '--json'], { input: packet });
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toMatchObject({ ID: 4660, answerRRs: [{ TTL: 60, rdataA: '192.0.2.1' }] });
  });

  test('refuses a cut packet in one line', async () => {
    const { status, stderr } = await runZonecut(['decode', packet.subarray(0, -2).toString('hex')]);
    expect(stderr).toMatch(/^.+\n$/);
    expect(status).toBe(1);
  });
});
