/** The children that examiner.test.ts scans. Each is a label under `example.`. */

import { corruptSignatures, stripSignatures, type Script } from '@zonecut/lab';
import { Flag, Rcode, RRSIG, RRType } from '@zonecut/wire';
import { host, type Child, type Version } from './providers.ts';

const asks = (...keys) => keys.map((key) => `@ CDS(${key})\n@ CDNSKEY(${key})`).join('\n');
const both = (version: Version) => ({ knot: version, nsd: version });
const ROLLING: Version = { signers: ['old', 'next', 'zsk'], records: asks('next') };
const FIRST: Version = { records: asks('old') };
const SYNC_NS = '@ CSYNC 0 1 NS';
const MOVE: Version = { records: SYNC_NS, ns: [host('knot'), host('bind')] };
const TWO = [host('knot'), host('nsd')];
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Two providers, each with a pair of keys of its own, and the other's zone-signing key (RFC 8901 §2.1.2). */
const ONE_SIGNER: Version = { signers: ['old', 'zsk'], published: ['otherZsk'] };
const OTHER_SIGNER: Version = { signers: ['next', 'otherZsk'], published: ['zsk'] };

export const APPENDIX_A: Record<string, Child> = {
  lag: { on: { knot: { ...ROLLING, serial: 2 }, nsd: { records: asks('old') } } },
  // The hijacker has the provider's own signal, and its name sorts first.
  takeover: { ds: [], on: { bind: FIRST, knot: { signers: [] } }, signals: { bind: asks('old') } },
  'takeover-ns': {
    on: { bind: { signers: ['spare', 'otherZsk'], records: SYNC_NS, ns: [host('bind')] }, knot: {} },
  },
  'own-keys': {
    ds: ['old', 'next'],
    on: {
      knot: { ...ONE_SIGNER, records: asks('old') },
      nsd: { ...OTHER_SIGNER, records: asks('old', 'next') },
    },
  },
  'own-ns': {
    ds: ['old', 'next'],
    on: {
      knot: { ...ONE_SIGNER, records: SYNC_NS, ns: [host('knot')] },
      nsd: { ...OTHER_SIGNER, records: SYNC_NS },
    },
  },
  handover: {
    ds: ['old', 'next'],
    on: {
      bind: { signers: ['next', 'otherZsk'], records: asks('next') },
      knot: { ...ONE_SIGNER, records: asks('old', 'next') },
    },
  },
};

export const SINGLE_SERVER: Record<string, Child> = {
  'one-same': { on: { knot: FIRST } },
  'one-none': { on: { knot: {} } },
  'one-roll': { on: { knot: ROLLING } },
  'one-cdnskey': { on: { knot: { ...ROLLING, records: '@ CDNSKEY(next)' } } },
  'one-spare': { on: { knot: { records: '@ CDS(old)\n@ CDS(spare)' } } },
  'one-digests': { on: { knot: { ...ROLLING, records: '@ CDS(next)\n@ CDS384(next)' } } },
  'one-absent': { on: { nsd: { records: '@ CDS(spare)' } } },
  'one-idle': { on: { nsd: { published: ['next'], records: asks('next') } } },
  'one-algorithm': { on: { nsd: { published: ['edwards'], records: asks('old', 'edwards') } } },
  'one-stranger': { on: { nsd: { signers: ['next', 'zsk'], records: asks('next') } } },
  'one-forged': { on: { nsd: { ...ROLLING, tamper: corruptSignatures('CDS') } } },
  'one-zsk': { on: { nsd: { ...ROLLING, flags: [], tamper: signedByZskAlone } } },
};

const withGlue = (label: string, version: Version): Child => ({
  ns: [`ns.${label}.example.`],
  glue: { [`ns.${label}.example.`]: 'knot' },
  on: { knot: version, nsd: version },
});

export const CHILDREN: Record<string, Child> = {
  ...APPENDIX_A,
  ...SINGLE_SERVER,
  control: { on: { ...both(ROLLING), bind: ROLLING } },
  quiet: { on: { moody: { flags: ['-x', '-3', '-', '-H', '0'] }, nsd: {} } },
  leaving: { on: both({ records: '@ CDS 0 0 0 00\n@ CDNSKEY 0 3 0 AA==' }) },
  replayed: { on: { nsd: ROLLING } },
  mismatch: { on: { nsd: { ...ROLLING, records: '@ CDS(next)\n@ CDNSKEY(old)' } } },
  'below-apex': { on: { nsd: { ...ROLLING, records: 'www CDS(next)' } } },
  unproven: { on: { knot: ROLLING, nsd: { tamper: stripSignatures('NSEC') } } },
  expired: { on: { nsd: { ...ROLLING, flags: ['-x', '-s', '20200101000000', '-e', '20200201000000'] } } },
  // The glue leads to Knot, and the child's own record to NSD.
  hidden: {
    ...withGlue('hidden', {}),
    on: {
      knot: { ...ROLLING, records: `${asks('next')}\nns A ADDRESS(nsd)` },
      nsd: { records: 'ns A ADDRESS(nsd)' },
    },
  },
  'v6-differs': { on: { moody: ROLLING } },
  silent: { on: { knot: ROLLING, moody: ROLLING } },
  lame: { on: { knot: ROLLING, moody: ROLLING } },
  nameless: { ns: [host('knot'), 'gone.hosts.'], on: { knot: ROLLING } },
  selective: { on: { knot: ROLLING, moody: FIRST } },
  truncating: { on: { moody: ROLLING } },
  loopback: {
    ns: [host('knot'), 'ns.loopback.example.'],
    glue: { 'ns.loopback.example.': '127.0.0.77' },
    on: { knot: { ...ROLLING, records: `${asks('next')}\nns A 127.0.0.77` } },
  },

  vouched: { ds: [], on: both(FIRST), signals: { knot: asks('old'), nsd: asks('old') } },
  'half-vouched': { ds: [], on: both(FIRST), signals: { knot: asks('old') } },
  unvouched: { ds: [], on: both(FIRST) },
  'plain-signal': { ds: [], on: { moody: FIRST }, signals: { moody: asks('old') } },

  moving: { ns: TWO, on: { ...both(MOVE), bind: MOVE } },
  polite: { ns: [host('nsd')], on: both({ records: '@ CSYNC 0 0 NS', ns: TWO }) },
  'to-lame': { on: both(MOVE) },
  'to-unsigned': { ns: TWO, on: { ...both(MOVE), bind: { signers: [] } } },
  'to-old-keys': {
    ns: [host('knot')],
    on: { knot: { ...ROLLING, records: `${asks('next')}\n${SYNC_NS}`, ns: TWO }, nsd: {} },
  },
  renumbered: withGlue('renumbered', {
    ns: ['ns', 'wild', host('nsd')],
    records: '@ CSYNC 1 3 A NS AAAA\nns A ADDRESS(nsd)\n* A ADDRESS(knot)',
    flags: ['-x', '-3', '-', '-H', '0'],
  }),
  'own-host': {
    on: { moody: { ns: ['@'], records: '@ CSYNC 0 1 A NS AAAA\n@ A ADDRESS(moody)' } },
  },
  'unsigned-sync': { ds: [], on: both({ ...MOVE, signers: [] }) },

  crowd: { ns: times(17, (index) => `ns${index}.hosts.`), on: {} },
  bulky: { on: { moody: {} } },
  flooding: { on: { moody: {} } },
  colliding: { on: { moody: {} } },
};

/** Leaves CDS and CDNSKEY only the signature of the key that also signs the SOA. */
function signedByZskAlone(records) {
  const signatures = records
    .filter(({ type }) => type === RRType.RRSIG)
    .map(({ rdata }) => RRSIG.decode(rdata));
  const zsk = signatures.find(({ typeCovered }) => typeCovered === RRType.SOA).keyTag;
  return records.filter(({ type, rdata }) => {
    const signature = type === RRType.RRSIG && RRSIG.decode(rdata);
    return ![RRType.CDS, RRType.CDNSKEY].includes(signature?.typeCovered) || signature.keyTag === zsk;
  });
}

/** What the provider `moody` does for a child, where it does not just answer. */
export const MOODS: Record<string, Script> = {
  silent: () => undefined,
  lame: ({ reply }) => reply({ rcode: Rcode.REFUSED }),
  selective: ({ question, forward, reply }) =>
    question.type === RRType.CDNSKEY ? reply({ rcode: Rcode.SERVFAIL }) : forward(),
  truncating: ({ transport, forward, reply }) =>
    transport === 'tcp' ? forward() : reply({ flags: Flag.QR | Flag.AA | Flag.TC }),
  'v6-differs': ({ to, question, forward, reply }) =>
    to.includes(':') && question.type === RRType.CDS ? reply() : forward(),
  bulky: ({ question, reply }) =>
    reply({
      answer: times(65, (index) => ({ ...question, ttl: 60, rdata: Uint8Array.of(0, index, 13, 200, 1) })),
    }),
  flooding({ question, transport, reply }) {
    if (transport === 'udp') return reply({ flags: Flag.QR | Flag.AA | Flag.TC });
    return reply({
      answer: times(15, (index) => ({ ...question, ttl: 60, rdata: Buffer.alloc(4000, index + 1) })),
    });
  },
  async colliding({ question, forward }) {
    const real = await forward();
    if (question.type === RRType.DNSKEY) return real;
    const forgeries = (record) =>
      times(7, (index) => {
        const rdata = Uint8Array.from(record.rdata);
        rdata[rdata.length - 1] ^= index + 1;
        rdata[rdata.length - 2] ^= question.type;
        return { ...record, rdata };
      });
    const authority = real.authority.flatMap((record) =>
      record.type === RRType.RRSIG ? [...forgeries(record), record] : record,
    );
    return { ...real, authority };
  },
};
