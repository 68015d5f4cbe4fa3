/** The standard lab: one zone for each thing that a validating resolver must get right. */

import type { Algorithm } from './keys.ts';
import type { ServerSpec } from './server.ts';
import { DAY, type SigningSpec } from './signing.ts';
import { corruptSignatures, stripSignatures } from './tampering.ts';
import type { ZoneSpec } from './zone.ts';

const SOFTWARE = ['knot', 'nsd', 'bind'] as const;
const DENIALS = ['nsec', 'nsec3', 'opt-out'] as const;
const ALGORITHMS: readonly Algorithm[] = [5, 7, 8, 10, 13, 14, 15, 16];

/** Every zone below a TLD holds at least these. `empty` is an empty non-terminal. */
const records = `
  www        A     192.0.2.1
  www        AAAA  2001:db8:ffff::1
  host.empty A     192.0.2.2
  *.wild     A     192.0.2.3
  alias      CNAME www
`;

export interface AlgorithmZone {
  readonly name: string;
  readonly algorithm: Algorithm;
  readonly denial: (typeof DENIALS)[number];
  readonly software: (typeof SOFTWARE)[number];
}

/** Each algorithm with each kind of denial, spread so that every signer does all of both. */
export const ALGORITHM_ZONES: readonly AlgorithmZone[] = ALGORITHMS.flatMap(
  (algorithm, row) =>
    DENIALS.map((denial, column) => ({
      name: `alg${algorithm}-${denial}.example.`,
      algorithm,
      denial,
      software: SOFTWARE[(row + column) % SOFTWARE.length] ?? 'knot',
    })),
  // Algorithm 5 is older than NSEC3 (RFC 5155 §2).
).filter(({ algorithm, denial }) => algorithm !== 5 || denial === 'nsec');

const hosting = {
  knot: { software: 'knot' },
  nsd: { software: 'nsd' },
  bind: { software: 'bind' },
} satisfies Record<string, ServerSpec>;

const hosted = (software: keyof typeof hosting, spec: ZoneSpec = {}): ZoneSpec => ({
  records,
  servers: [hosting[software]],
  ...spec,
});

const tld = (software: keyof typeof hosting, sign: SigningSpec | false): ZoneSpec => ({
  servers: [{ software }],
  sign,
});

const bigText = Array.from({ length: 20 }, (_, index) => `big TXT "${String(index).padEnd(200, '.')}"`);

export const INTERNET: Readonly<Record<string, ZoneSpec>> = {
  '.': { servers: [{ software: 'nsd' }, { software: 'knot' }, { software: 'bind' }], sign: { algorithm: 8 } },
  'example.': tld('knot', { denial: 'nsec' }),
  'hashed.': tld('nsd', { denial: 'nsec3', saltLength: 4, iterations: 1 }),
  'opt-out.': tld('bind', { denial: 'opt-out' }),
  'unsigned.': tld('nsd', false),

  ...Object.fromEntries(
    ALGORITHM_ZONES.map(({ name, algorithm, denial, software }) => [
      name,
      hosted(software, { sign: { algorithm, denial } }),
    ]),
  ),

  'secure.example.': hosted('knot', {
    records: `${records}
      to-secure   CNAME www.secure.hashed.
      to-insecure CNAME www.insecure.example.
      to-bogus    CNAME www.expired.example.
      to-nowhere  CNAME absent.secure.hashed.
      *.dangling  CNAME absent.insecure.example.
      moved       DNAME secure.opt-out.
      ${bigText.join('\n')}`,
  }),
  'secure.hashed.': hosted('bind'),
  'secure.opt-out.': hosted('nsd'),

  'insecure.example.': hosted('bind', {
    sign: false,
    records: `${records}\nto-secure CNAME www.secure.example.`,
  }),
  'insecure.hashed.': hosted('knot', { sign: false }),
  'insecure.opt-out.': hosted('nsd', { sign: false }),
  'island.example.': hosted('nsd', { delegation: ({ ns, glue }) => ns + glue }),
  'island.unsigned.': hosted('knot'),

  'expired.example.': hosted('knot', { sign: { inception: -30 * DAY, expiration: -2 * DAY } }),
  'premature.example.': hosted('bind', { sign: { inception: 2 * DAY } }),
  'wrong-ds.example.': hosted('nsd', {
    delegation: ({ ns, glue, ds }) => ns + glue + ds.replace(/\w{64}/, '0'.repeat(64)),
  }),
  'stripped.example.': hosted('nsd', { tamper: stripSignatures('A', 'www.stripped.example.') }),
  'corrupted.example.': hosted('nsd', { tamper: corruptSignatures('A', 'www.corrupted.example.') }),
  'bad-denial.example.': hosted('nsd', { tamper: corruptSignatures('NSEC') }),

  'glueless.example.': { records, servers: [{ name: 'dns.secure.hashed.' }] },
  'ipv6-only.example.': { records, servers: [{ family: 6 }] },
  'same-server.secure.example.': hosted('knot'),
  'same-server.secure.hashed.': hosted('bind', { sign: false }),
};
