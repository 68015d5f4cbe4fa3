/** A child's first DS set (RFC 9615 §4.2, RFC 8078 §3.3). */

import { attempt, encodeHex, Name } from '@zonecut/wire';
import { rule, type Case, type Ruling } from './case.ts';
import type { CdsRecords } from './cds-request.ts';
import { dissent, noAnswerFrom, type Answered, type Hearing } from './hearing.ts';
import { setOf } from './sets.ts';
import { sentence } from './wording.ts';

/** What a validating resolver found at one signaling name. */
export type Signal = { readonly name: string } & (
  | { readonly kind: 'secure'; readonly records: CdsRecords }
  | { readonly kind: 'insecure' }
  | { readonly kind: 'failed'; readonly problem: string }
);

export type Admission =
  { readonly kind: 'authenticated' | 'after-delay' } | { readonly kind: 'refused'; readonly ruling: Ruling };

/** §3.2. Undefined if one of them would be too long (§4.4). */
export function signalingNames({ zone, delegation }: Case): Name[] | undefined {
  const outside = delegation.ns.map((host) => Name.parse(host)).filter((host) => !host.isAtOrBelow(zone));
  return attempt(() =>
    outside.map((host) => Name.fromLabels(['_dsboot', ...zone.labels(), '_signal'], host)),
  );
}

export function admit(hearing: Hearing<CdsRecords>, signals: readonly Signal[], subject: Case): Admission {
  const ruling = barred(hearing, subject) ?? contradicted(hearing.answered, signals);
  if (ruling) return { kind: 'refused', ruling };
  const gap = missingSignal(signals, subject);
  if (gap === undefined) return { kind: 'authenticated' };
  if (subject.policy.bootstrap === 'delay') return { kind: 'after-delay' };
  const reason = `The parent has no DS record yet, so the child's DNS operator must vouch for the request (RFC 9615), but ${gap}.`;
  return { kind: 'refused', ruling: rule('REJECTED', reason) };
}

function barred({ givenUp }: Hearing<unknown>, { policy, recollection }: Case): Ruling | undefined {
  if (policy.bootstrap === 'off')
    return rule('REJECTED', "This parent does not take a child's first DS set from CDS or CDNSKEY records.");
  // RFC 10026: the holder may have meant to turn DNSSEC off, while the DNS operator goes on publishing CDS.
  if (recollection.wantedDs) {
    const reason = 'The DS set was removed through another channel, so only that channel can put one back.';
    return rule('REJECTED', reason);
  }
  // Without a chain of trust, the servers that remain could be a hijacker's (RFC 9975 appendix A.2).
  if (givenUp.length > 0)
    return rule('REJECTED', `A first DS set needs every name server, and there is ${noAnswerFrom(givenUp)}.`);
  return undefined;
}

/** Steps 3 and 4: each type must have equal contents everywhere. */
function contradicted(
  answered: readonly Answered<CdsRecords>[],
  signals: readonly Signal[],
): Ruling | undefined {
  const failed = signals.find((signal) => signal.kind === 'failed');
  if (failed) {
    const reason = `The signal at ${failed.name} could not be looked up: ${failed.problem}`;
    return { ...rule('REJECTED', sentence(reason)), retry: true };
  }
  const secure = signals.filter((signal) => signal.kind === 'secure');
  if (secure.every(({ records }) => isEmpty(records))) return undefined;
  const published = secure.map(({ name, records }): Answered<CdsRecords> => ({
    kind: 'answered',
    server: `the signal at ${name}`,
    said: records,
  }));
  return dissent(
    [...answered, ...published],
    ({ cds, cdnskey }) => `has ${cds.length} CDS and ${cdnskey.length} CDNSKEY records`,
    ({ cds, cdnskey }) => [setOf(cds.map(encodeHex)), setOf(cdnskey.map(encodeHex))],
  );
}

function missingSignal(signals: readonly Signal[], subject: Case): string | undefined {
  const names = signalingNames(subject);
  if (!names) return 'the name of the signal would be longer than the DNS allows';
  if (names.length === 0) return 'all its name servers are inside the child itself';
  for (const name of names.map(String)) {
    const signal = signals.find((each) => each.name === name);
    if (signal?.kind !== 'secure') return `${name} is not secured by DNSSEC`;
    if (isEmpty(signal.records)) return `${name} has no CDS or CDNSKEY record`;
  }
  return undefined;
}

function isEmpty({ cds, cdnskey }: CdsRecords): boolean {
  return cds.length + cdnskey.length === 0;
}
