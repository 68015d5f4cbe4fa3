/** DANE (RFC 6698, RFC 7671, RFC 8310 §8.2). */

import { type X509Certificate, createHash } from 'node:crypto';
import { MAX_NAME_OCTETS, type Name, RRType, type RdataOf, TLSA, attempt, sameBytes } from '@zonecut/wire';
import type { Bootstrap, Route } from '../upstream.ts';
import type { Peer } from './peer.ts';
import { parseCertificate } from './roots.ts';

const Usage = { PKIX_TA: 0, PKIX_EE: 1, DANE_TA: 2, DANE_EE: 3 } as const;
const Selector = { CERT: 0, SPKI: 1 } as const;
const FULL = 0;

/** By matching type. The higher is the stronger. */
const DIGESTS: Readonly<Record<number, { name: string; octets: number }>> = {
  1: { name: 'sha256', octets: 32 },
  2: { name: 'sha512', octets: 64 },
};

/** Room for a rollover among all the roots of a large authority. Each may cost a path validation. */
const MAX_RECORDS = 32;

type Association = RdataOf<typeof TLSA>;

export interface DaneVerdict {
  /** A phrase about the server. */
  readonly problem?: string;
  readonly expiresAt: number;
}

/** The base domain is the name that was sent as SNI; an alias of it is not tried (RFC 8310 §8.2). */
export async function checkDane(peer: Peer, route: Route, bootstrap: Bootstrap): Promise<DaneVerdict> {
  const { name, port, protocol } = route;
  const prefix = [`_${port}`, protocol === 'quic' ? '_quic' : '_tcp'];
  if (!name || name.wire.length + prefix.join('.').length >= MAX_NAME_OCTETS)
    return { problem: 'has no name under which to find TLSA records', expiresAt: Infinity };

  const owner = prefix.reduceRight((parent, label) => parent.child(label), name);
  const { rdatas, secure, expiresAt } = await bootstrap(owner, RRType.TLSA);
  const where = `at ${owner.toString()}`;
  const records = usable(rdatas);
  if (records.length === 0) return { problem: `has no usable TLSA record ${where}`, expiresAt };
  if (!secure) return { problem: `has TLSA records ${where} that are not known to be secure`, expiresAt };

  let problem = `matches no TLSA record ${where}`;
  for (const record of records) {
    const outcome = await apply(record, peer, name);
    if (outcome === 'passed') return { expiresAt };
    if (outcome !== 'no-match') problem = `matches a TLSA record ${where} but ${outcome.problem}`;
  }
  return { problem: `has a certificate that ${problem}`, expiresAt };
}

/** For each usage and selector, whole values and the strongest digest (RFC 7671 §9). */
function usable(rdatas: readonly Uint8Array[]): Association[] {
  const known = rdatas
    .flatMap((rdata) => attempt(() => TLSA.decode(rdata)) ?? [])
    .filter(({ usage, selector }) => usage <= Usage.DANE_EE && selector <= Selector.SPKI)
    .filter(
      ({ matchingType, data }) => matchingType === FULL || DIGESTS[matchingType]?.octets === data.length,
    );
  const isOutdone = ({ usage, selector, matchingType }: Association): boolean =>
    matchingType !== FULL &&
    known.some(
      (other) => other.usage === usage && other.selector === selector && other.matchingType > matchingType,
    );
  return known.filter((record) => !isOutdone(record)).slice(0, MAX_RECORDS);
}

/** RFC 7671 §5.1 to §5.4. */
async function apply(
  record: Association,
  peer: Peer,
  name: Name,
): Promise<'passed' | 'no-match' | { problem: string }> {
  const { usage } = record;
  const matched = (await candidates(record, peer)).filter((certificate) => matches(record, certificate));
  if (matched.length === 0) return 'no-match';
  // Neither names nor dates count.
  if (usage === Usage.DANE_EE) return 'passed';
  const problem =
    peer.subjectProblem(name) ??
    (usage === Usage.DANE_TA ? undefined : await peer.trustProblem()) ??
    // Anyone can put an authority's certificate in a chain. It must also have signed.
    (usage === Usage.PKIX_EE ? undefined : await peer.pathProblem(matched));
  return problem === undefined ? 'passed' : { problem };
}

async function candidates({ usage, data }: Association, { chain, roots }: Peer): Promise<X509Certificate[]> {
  const [leaf, ...issuers] = chain;
  if (!leaf) return [];
  if (usage === Usage.DANE_EE || usage === Usage.PKIX_EE) return [leaf];
  // A record that holds a whole certificate saves the server from sending it (RFC 7671 §5.2.2).
  const unsent = usage === Usage.PKIX_TA ? await roots.certificates() : (parseCertificate(data) ?? []);
  return issuers.concat(unsent).filter(({ raw }) => !raw.equals(leaf.raw));
}

function matches({ selector, matchingType, data }: Association, certificate: X509Certificate): boolean {
  const selected = selector === Selector.CERT ? certificate.raw : publicKeyInfo(certificate);
  const digest = DIGESTS[matchingType];
  return (
    selected !== undefined &&
    sameBytes(data, digest ? createHash(digest.name).update(selected).digest() : selected)
  );
}

/** None for a kind of key that OpenSSL does not know. */
function publicKeyInfo(certificate: X509Certificate): Buffer | undefined {
  try {
    return certificate.publicKey.export({ type: 'spki', format: 'der' });
  } catch {
    return undefined;
  }
}
