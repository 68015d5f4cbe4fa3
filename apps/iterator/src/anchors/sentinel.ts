/** The root key sentinel (RFC 8509), by which a client learns which root keys we trust. */

import type { Anchor } from '@zonecut/anchors';
import { Ede, RRType } from '@zonecut/wire';
import { failure, type Failure } from '../failure.ts';
import type { Question } from '../finding.ts';

const SENTINEL = /^root-key-sentinel-(is|not)-ta-(\d{5})$/;

/** For a secure answer to a query without CD: the SERVFAIL to give in its place, if any (§2.2). */
export function sentinelFailure({ name, type }: Question, root: Anchor | undefined): Failure | undefined {
  const match = SENTINEL.exec(name.firstLabel);
  if (!match || (type !== RRType.A && type !== RRType.AAAA)) return undefined;
  const [, claim, digits] = match;
  const tag = Number(digits);
  const isTrusted = root?.signers.some(({ keyTag }) => keyTag === tag) ?? false;
  if (isTrusted === (claim === 'is')) return undefined;
  return failure(
    'limit',
    Ede.OTHER,
    `root key sentinel: key ${tag} is ${isTrusted ? '' : 'not '}a trust anchor of the root zone here`,
  );
}
