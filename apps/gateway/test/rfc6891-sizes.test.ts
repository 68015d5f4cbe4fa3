import { RRType, Rcode } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query } from './clients.ts';
import { response, start, text } from './gateway.ts';

/** The header, the question "a." and a record that points to it (RFC 1035 §4.1); an empty OPT record. */
const OVERHEAD = 12 + 7 + 12;
const OPT = 11;
const txt = (udpSize?: number) =>
  query('a.', { type: RRType.TXT, edns: udpSize ? edns({ udpSize }) : undefined });

describe('§6.2.3, §7: truncation', () => {
  it.each([
    [undefined, 1232, 512],
    [100, 1232, 512],
    [700, 1232, 700],
    [4096, 1232, 1232],
    [65535, 4096, 4096],
  ])('a client size of %s and a limit of %i allow %i octets', async (offered, maxUdpSize, limit) => {
    const room = limit - OVERHEAD - (offered ? OPT : 0);
    const fits = await start((request) => text(request, room), { maxUdpSize });
    const over = await start((request) => text(request, room + 1), { maxUdpSize });
    for (let round = 0; round < 2; round++) {
      expect(await ask(fits.udp, txt(offered))).toMatchObject({ octets: limit, truncated: false });
      const cut = await ask(over.udp, txt(offered));
      expect(cut).toMatchObject({ truncated: true, questions: [{ type: RRType.TXT }], answer: [] });
      expect(cut.edns?.udpSize).toBe(offered && maxUdpSize);
    }
    expect(await ask(over.tcp, txt(offered))).toMatchObject({ octets: limit + 1, truncated: false });
    expect(over.requests).toHaveLength(1);
  });

  it('sends the longest message there is over TCP, and says why it cannot send a longer one', async () => {
    const { tcp, iterator } = await start((request) => text(request, 65535 - OVERHEAD - OPT));
    expect(await ask(tcp, txt(512))).toMatchObject({ octets: 65535, status: 'NOERROR' });
    iterator.script = (request) => text(request, 65535);
    expect(await ask(tcp, query('longer.', { type: RRType.TXT }))).toMatchObject({
      status: 'SERVFAIL',
      errors: [{ code: 0 }],
    });
  });
});

describe('RFC 8914 §3: extended errors', () => {
  const error = { code: 27, text: '0123456789' };

  it.each([
    [16, [error]],
    [15, [{ code: 27, text: '' }]],
    [6, [{ code: 27, text: '' }]],
    [5, []],
  ])('give way to the answer when %i octets are left', async (left, errors) => {
    const { udp } = await start((request) => ({
      ...text(request, 512 - OVERHEAD - OPT - left),
      errors: [error],
    }));
    for (let round = 0; round < 2; round++)
      expect(await ask(udp, txt(512))).toMatchObject({
        truncated: false,
        ttls: [expect.any(Number)],
        errors,
      });
  });

  it('are bounded in number, and their text is cut between characters', async () => {
    const errors = [22, 23, 6, 7].map((code) => ({ code, text: '€'.repeat(30_000) }));
    const { tcp } = await start(() => response({ rcode: Rcode.SERVFAIL, errors }));
    expect((await ask(tcp, 'a.')).errors).toEqual(
      [22, 23, 6].map((code) => ({ code, text: '€'.repeat(133) })),
    );
  });
});
