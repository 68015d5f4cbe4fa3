import { DEFAULT_CODE_POINTS, Flag, Name, createMessage, parseZone } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { fetchResolverInfo } from './resolver-info.ts';

const json = (name, text = '{"qnameminimization":true}') =>
  `${name} TYPE65280 \\# ${text.length} ${Buffer.from(text).toString('hex')}`;
const BOTH = ['dns.example. RESINFO qnamemin exterr=15-17 novel=1', json('dns.example.')];

async function fetchFrom(lines, { flags = Flag.AA, pkix = true, ...route } = {}) {
  const records = parseZone(lines.join('\n'), { defaultTtl: 60 });
  const ask = ({ questions: [{ name, type }], flags: asked }) => {
    expect(asked & Flag.RD).toBe(0);
    const answer = records.filter((each) => each.type === type && each.name.equals(name));
    return Promise.resolve({ message: createMessage({ flags, answer }) });
  };
  const channel = {
    route: { protocol: 'tls', name: Name.parse('dns.example.'), ...route },
    pkix,
    dane: false,
  };
  return (await fetchResolverInfo(ask, channel, DEFAULT_CODE_POINTS)).forms;
}

test('both forms are read at the name that was authenticated, with RD clear', async () => {
  expect(await fetchFrom(BOTH)).toEqual({
    'key-value': { qnameMinimization: true, extendedErrors: [15, 16, 17] },
    json: { qnameMinimization: true, extendedErrors: [] },
  });
});

test('after discovery, RESINFO is at resolver.arpa and JSON at the name that the alias tells', async () => {
  const lines = [
    'resolver.arpa. RESINFO qnamemin',
    '_dns.resolver.arpa. CNAME _dns.real.example.',
    json('real.example.'),
  ];
  const found = { qnameMinimization: true };
  expect(await fetchFrom(lines, { designatedBy: '192.0.2.1' })).toMatchObject({
    'key-value': found,
    json: found,
  });
});

test('a reply without AA, with two records or with an invalid one is ignored', async () => {
  expect(await fetchFrom(BOTH, { flags: 0 })).toEqual({});
  expect(await fetchFrom([...BOTH, ...BOTH])).toEqual({});
  expect(await fetchFrom(['dns.example. RESINFO exterr=x', json('dns.example.', '{"A":1}')])).toEqual({});
});

test('RESINFO needs authentication, and JSON encryption', async () => {
  expect(await fetchFrom(BOTH, { pkix: false })).toEqual({ json: expect.anything() });
  await expect(fetchFrom(BOTH, { pkix: false, protocol: 'udp' })).rejects.toThrow('encrypted transport');
});
