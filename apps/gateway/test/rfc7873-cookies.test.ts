import { dig, runTool } from '@zonecut/lab';
import { OptionCode, findOption } from '@zonecut/wire';
import { expect, it } from 'vitest';
import { ask, edns, query } from './clients.ts';
import { address, start } from './gateway.ts';

const CLIENT = '0123456789abcdef';
const cookieIn = (text: string) => /COOKIE: (\w+) \(good\)/.exec(text)?.[1];
const withCookies = (...cookies: Buffer[]) =>
  query('a.', { edns: edns({ options: cookies.map((data) => ({ code: OptionCode.COOKIE, data })) }) });

it('§5.2.3: gives dig and kdig a server cookie, and answers them from hot answers', async () => {
  const { udp, metric } = await start();
  const cookie = cookieIn((await dig(udp, 'a.', `+cookie=${CLIENT}`)).text);
  expect(cookie).toMatch(new RegExp(`^${CLIENT}01000000\\w{24}$`));
  expect(cookieIn((await dig(udp, 'a.', `+cookie=${cookie}`)).text)).toBeDefined();
  const kdig = await runTool('kdig', [
    '@127.0.0.1',
    '-p',
    `${udp.port}`,
    'a.',
    '+timeout=30',
    '+padding=64',
    `+cookie=${CLIENT}`,
  ]);
  expect(kdig).toMatch(new RegExp(`COOKIE: ${CLIENT}01000000\\w{24}$`, 'im'));
  expect(await metric('hits_total')).toBe(2);
});

it.each([
  [0, 'FORMERR'],
  [7, 'FORMERR'],
  [8, 'NOERROR'],
  [9, 'FORMERR'],
  [15, 'FORMERR'],
  [16, 'NOERROR'],
  [40, 'NOERROR'],
  [41, 'FORMERR'],
])('§5.2.2, §5.2.4: a cookie of %i octets gets %s', async (length, status) => {
  const { udp } = await start();
  await ask(udp, 'a.');
  expect((await ask(udp, withCookies(Buffer.alloc(length)))).status).toBe(status);
});

it('§5.2: heeds only the first cookie', async () => {
  const { udp } = await start();
  for (let round = 0; round < 2; round++) {
    const reply = await ask(udp, withCookies(Buffer.alloc(8, 1), Buffer.alloc(3)));
    expect(findOption(reply.edns, OptionCode.COOKIE)?.subarray(0, 8)).toEqual(Buffer.alloc(8, 1));
  }
});

it('§5.4: a cookie is confirmed by a replica that shares the secret, for that address only', async () => {
  const [old, fresh] = ['a'.repeat(32), 'b'.repeat(32)];
  const issuer = await start(address, { cookieSecrets: [old] });
  const replica = await start(address, { cookieSecrets: [fresh, old] });
  const unrelated = await start();

  const issued = await dig(issuer.udp, '+header-only', `+cookie=${CLIENT}`);
  expect(issued.status).toBe('NOERROR');
  const confirm = ['+header-only', '+nobadcookie', `+cookie=${cookieIn(issued.text)}`];
  expect((await dig(replica.udp, ...confirm)).status).toBe('NOERROR');
  expect((await dig(replica.udp, '-b', '127.0.0.2', ...confirm)).status).toBe('BADCOOKIE');
  expect((await dig(unrelated.udp, ...confirm)).status).toBe('BADCOOKIE');
});
