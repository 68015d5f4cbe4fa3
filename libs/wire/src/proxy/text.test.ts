import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatOption, parseOption } from '../dig/options.ts';

const option = (code, hex) => ({ code, data: Buffer.from(hex.replaceAll(' ', ''), 'hex') });

test.each([
  [
    option(
      65001,
      '0001 0002 3800  0002 0002 0400  0002 0002 09ff  0003 0004 0003 0355  0004 0003 016100  0005 0001 37',
    ),
    'PROXY-CONTROL: authenticated pkix dane dot:0 9:255 name:a. interface:7 port=853',
  ],
  [option(65001, '0001 0002 0000'), 'PROXY-CONTROL: best-effort'],
  [option(65002, '0001'), 'PROXY-SCOPE: host-local'],
  [option(65003, '0000 0000'), 'TRUST-ANCHOR: xml="" p7s=""'],
  [option(65003, '0004 3c221b3e 0002 3000'), 'TRUST-ANCHOR: xml="<\\"\\027>" p7s="MAA="'],
  [option(65001, '0001 0002 c000'), 'OPT=65001: 00 01 00 02 c0 00 ("......")'],
  [option(65002, '0009'), 'OPT=65002: 00 09 ("..")'],
])('option %# is printed in words where they are exact, and read back', (given, line) => {
  expect(formatOption(given)).toBe(line);
  expect(Buffer.from(parseOption(line).data)).toEqual(given.data);
});

test('whatever its sub-options hold, a policy prints as ASCII that reads back the same', () => {
  const subOption = fc
    .tuple(fc.integer({ min: 2, max: 5 }), fc.uint8Array({ maxLength: 4 }))
    .map(([code, body]) => [0, code, 0, body.length, ...body]);
  fc.assert(
    fc.property(fc.array(subOption, { maxLength: 2 }), (parts) => {
      const data = Buffer.from([0, 1, 0, 2, 0, 0, ...parts.flat()]);
      const line = formatOption({ code: 65001, data });
      expect(line).toMatch(/^[ -~]+$/);
      expect(Buffer.from(parseOption(line).data)).toEqual(data);
    }),
  );
});
