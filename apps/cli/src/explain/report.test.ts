import { dnsV1, iteratorV1 } from '@zonecut/contracts';
import { Name, RRType, Rcode } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { reportJson, reportLines } from './report.ts';

const { LOOKUP, CACHE, EXCHANGE, VALIDATION } = iteratorV1.StepKind;
const NOW = 1_800_000_000_000;

const step = (depth, kind, subject, outcome, durationMs, failed = false) => ({
  ...{ depth, kind, subject, outcome },
  ...{ durationMs, failed, startedAt: NOW },
});
const result = (fields) => ({ rcode: 0, answer: [], authority: [], errors: [], security: 0, ...fields });
const address = {
  name: Name.parse('example.org').toBytes(),
  type: RRType.A,
  rdatas: [Uint8Array.of(192, 0, 2, 1)],
  signatures: [],
  expiresAt: NOW + 300_000,
};

test('steps are drawn as a tree with their times, and a failure is explained where it arose', () => {
  const steps = [
    step(0, LOOKUP, 'example.org. A', 'bogus', 1250, true),
    step(1, CACHE, 'org.', 'delegation', 0),
    step(1, LOOKUP, 'ns.example.net. A', '', 31.4),
    step(2, EXCHANGE, '192.0.2.1', 'referral', 12),
    step(2, EXCHANGE, '192.0.2.2', 'answer', 0.44),
    step(1, VALIDATION, 'example.org. A', 'DNSKEY: expired', 3, true),
    step(2, VALIDATION, 'DNSKEY', 'expired', 2, true),
  ];
  const errors = [
    { code: 7, text: 'signature by key 31589 expired 3 h ago' },
    { code: 13, text: '' },
  ];
  expect(reportLines({ steps, result: result({ rcode: Rcode.SERVFAIL, errors }) }, NOW)).toEqual([
    ' 1.25 s   ✗ example.org. A → bogus',
    '          ├─ org. → delegation',
    '   31 ms  ├─ ns.example.net. A',
    '   12 ms  │  ├─ 192.0.2.1 → referral',
    '   <1 ms  │  └─ 192.0.2.2 → answer',
    '    3 ms  └─ ✗ example.org. A',
    '    2 ms     └─ ✗ DNSKEY → expired',
    '',
    'SERVFAIL  EDE 7 (Signature Expired): signature by key 31589 expired 3 h ago',
    '          EDE 13 (Cached Error)',
  ]);
});

test.each([
  [
    { answer: [address], security: dnsV1.Security.SECURE },
    /^NOERROR {2}secure\nexample\.org\.\s+300\sIN\sA\s192\.0\.2\.1$/,
  ],
  [{ security: dnsV1.Security.INSECURE }, /^NOERROR {2}no records of this type, insecure$/],
  [{ rcode: Rcode.NXDOMAIN }, /^NXDOMAIN {2}not validated$/],
])('the outcome says how far it can be trusted: %#', (fields, expected) => {
  expect(
    reportLines({ steps: [], result: result(fields) }, NOW)
      .join('\n')
      .trim(),
  ).toMatch(expected);
});

test("a server's text cannot steer the terminal", () => {
  const hostile = 'a\x1b[2J\nNOERROR';
  const failure = result({ rcode: Rcode.SERVFAIL, errors: [{ code: 0, text: hostile }] });
  const lines = reportLines({ steps: [step(0, EXCHANGE, hostile, hostile, 1)], result: failure }, NOW);
  expect(lines.join('')).not.toMatch(/\p{Cc}/u);
});

test('JSON has names in place of codes', () => {
  const steps = [step(0, LOOKUP, 'example.org. A', 'answer', 5)];
  const stale = result({ answer: [address], errors: [{ code: 3, text: 'old' }] });
  expect(JSON.parse(JSON.stringify(reportJson({ steps, result: stale }, NOW)))).toEqual({
    rcode: 'NOERROR',
    security: 'unvalidated',
    errors: [{ code: 3, name: 'Stale Answer', text: 'old' }],
    answer: [{ name: 'example.org.', type: 'A', ttl: 300, data: '192.0.2.1' }],
    authority: [],
    steps: [{ ...steps[0], kind: 'lookup' }],
  });
});
