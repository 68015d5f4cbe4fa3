/**
 * Path validation (RFC 5280 §6) away from a TLS handshake: for a chain from QUIC, and for an anchor from DANE.
 * OpenSSL checks the signatures, and PKI.js the rest, but for the few rules here that it lacks.
 */

import type { X509Certificate } from 'node:crypto';
import {
  AltName,
  BasicConstraints,
  Certificate,
  CertificateChainValidationEngine,
  ExtKeyUsage,
  type GeneralName,
  NameConstraints,
} from 'pkijs';
import { breaksConstraints } from './name-constraints.ts';

const SUBJECT_ALT_NAME = '2.5.29.17';
const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';

/** MD5 and SHA-1, with RSA or ECDSA (RFC 9155). */
const WEAK_SIGNATURES = ['1.2.840.113549.1.1.4', '1.2.840.113549.1.1.5', '1.2.840.10045.4.1'];

/** What OpenSSL asks of a TLS peer by default. */
const MIN_RSA_BITS = 1024;

/** Key usage, alternative names, basic and name constraints, the four on policies, and extended key usage. */
const UNDERSTOOD = [15, 17, 19, 30, 32, 33, 36, 54, 37].map((arc) => `2.5.29.${arc}`);

/** Why the first certificate is not a valid one for a TLS server under any of the anchors, if it is not. */
export async function pathProblem(
  chain: readonly X509Certificate[],
  anchors: readonly X509Certificate[],
): Promise<string | undefined> {
  try {
    const path = buildPath(chain, anchors);
    if (!path) return 'comes from no trusted authority';
    if (path.some(({ validTo }) => Date.parse(validTo) < Date.now())) return 'has expired';
    if (path.some(({ validFrom }) => Date.parse(validFrom) > Date.now())) return 'is not valid yet';
    if (
      path.some(({ publicKey }) => (publicKey.asymmetricKeyDetails?.modulusLength ?? Infinity) < MIN_RSA_BITS)
    )
      return 'has a weak key';
    const parsed = path.map(({ raw }) => Certificate.fromBER(new Uint8Array(raw)));
    return parsed.map(ownProblem).find(Boolean) ?? (await engineProblem(parsed));
  } catch {
    return 'is malformed';
  }
}

/** From the leaf to an anchor. Each certificate is used once, so a loop of issuers ends. */
function buildPath(
  [leaf, ...others]: readonly X509Certificate[],
  anchors: readonly X509Certificate[],
): X509Certificate[] | undefined {
  const path: X509Certificate[] = [];
  for (let next = leaf; next;) {
    const subject = next;
    path.push(subject);
    if (anchors.some(({ raw }) => raw.equals(subject.raw))) return path;
    const isIssuer = (issuer: X509Certificate): boolean =>
      !path.some(({ raw }) => raw.equals(issuer.raw)) &&
      subject.checkIssued(issuer) &&
      subject.verify(issuer.publicKey);
    next = anchors.find(isIssuer) ?? others.find(isIssuer);
  }
  return undefined;
}

function ownProblem(
  certificate: Certificate,
  depth: number,
  path: readonly Certificate[],
): string | undefined {
  if (extension(certificate, ExtKeyUsage)?.keyPurposes.includes(SERVER_AUTH) === false)
    return 'is not for a TLS server';
  if (certificate.extensions?.some(({ critical, extnID }) => critical && !UNDERSTOOD.includes(extnID)))
    return 'has an unknown critical extension';
  if (depth < path.length - 1 && WEAK_SIGNATURES.includes(certificate.signatureAlgorithm.algorithmId))
    return 'has a weak signature';
  const constraints = extension(certificate, NameConstraints);
  if (constraints && breaksConstraints(path.slice(0, depth).flatMap(alternativeNames), constraints))
    return 'has a name that its issuer is not permitted to certify';
  const allowed = extension(certificate, BasicConstraints)?.pathLenConstraint;
  const between = path.slice(1, depth).filter(({ subject, issuer }) => !subject.isEqual(issuer));
  if (typeof allowed === 'number' && between.length > allowed)
    return 'has a longer chain than its issuer allows';
  return undefined;
}

async function engineProblem(path: readonly Certificate[]): Promise<string | undefined> {
  const anchor = path.at(-1);
  if (!anchor || path.length === 1) return undefined;
  const engine = new CertificateChainValidationEngine({
    trustedCerts: [anchor],
    // It takes the last for the leaf.
    certs: path.slice(0, -1).reverse(),
    findIssuer: (subject) => Promise.resolve(path.slice(path.indexOf(subject) + 1).slice(0, 1)),
  });
  // The anchor's own constraints count too (RFC 7671 §5.2.1).
  const constraints = extension(anchor, NameConstraints);
  const { result, resultMessage, certificatePath } = await engine.verify({
    initialPermittedSubtreesSet: constraints?.permittedSubtrees,
    initialExcludedSubtreesSet: constraints?.excludedSubtrees,
  });
  if (!result) return `fails validation (${resultMessage})`;
  // It drops a certificate with the same content as another, and may then have judged the wrong leaf.
  return certificatePath?.length === path.length ? undefined : 'repeats itself in its chain';
}

function alternativeNames({ extensions = [] }: Certificate): GeneralName[] {
  return extensions
    .filter(({ extnID }) => extnID === SUBJECT_ALT_NAME)
    .flatMap(({ parsedValue }) => (parsedValue instanceof AltName ? parsedValue.altNames : []));
}

function extension<T>({ extensions = [] }: Certificate, type: new () => T): T | undefined {
  return extensions
    .map(({ parsedValue }): unknown => parsedValue)
    .find((value): value is T => value instanceof type);
}
