/** Whether an entry shows what it claims, to someone who has only the trust anchors. */

import { translogV1 } from '@zonecut/contracts';
import { breachBy, skips } from '@zonecut/dnssec';
import { Examiner } from './chain.ts';
import { dsRecordsOf, signerOf, titleOf, type Claim, type Signed } from './claim.ts';
import { insist } from './error.ts';
import type { EvidencePolicy } from './policy.ts';
import { claimOf, MAX_ENTRY_BYTES } from './shape.ts';

const { Basis, Entry } = translogV1;

/** The observer's clock may be a little ahead of ours. */
const CLOCK_SKEW_MS = 60_000;

/** Rejects with an `EvidenceError` that names the cause. Uses no network, and works after the signatures have expired. */
export async function checkEntry(entry: translogV1.Entry, policy: EvidencePolicy): Promise<void> {
  const size = Entry.encode(entry).length;
  insist(size <= MAX_ENTRY_BYTES, `the entry has ${size} octets; the limit is ${MAX_ENTRY_BYTES}`);
  const claim = claimOf(entry);
  const latest = Math.max(entry.evidence?.observedAt ?? 0, entry.context?.observedAt ?? 0);
  insist(latest <= Date.now() + CLOCK_SKEW_MS, 'observed_at is in the future');

  const examiner = new Examiner(policy);
  switch (claim.kind) {
    case 'violation':
      return checkViolation(claim, examiner, policy);
    case 'skip':
      return checkSkip(claim, examiner);
    case 'flag-set':
      return checkFlagged(claim.evidence, examiner);
    case 'flag-lost': {
      const { zone, before, after } = claim;
      await checkFlagged(before, examiner);
      const { hasFlag } = await examiner.verify(after);
      if (signerOf(after).equals(zone)) insist(!hasFlag, `${zone.toString()} still has the flag`);
      else examiner.insistNoDs(after, zone, { orAbove: true });
      return;
    }
    case 'ds-changed':
      for (const side of [claim.before, claim.after]) {
        await examiner.verify(side);
        if (dsRecordsOf(side).length === 0) examiner.insistNoDs(side, claim.zone);
      }
      return;
    case 'ns-changed':
      return;
  }
}

async function checkViolation(
  { zone, evidence, rrset, basis, oneLabel }: Claim & { kind: 'violation' },
  examiner: Examiner,
  policy: EvidencePolicy,
): Promise<void> {
  const breach = breachBy(zone, rrset, { oneLabel: oneLabel && policy.oneLabel });
  insist(breach, () => `a delegation-only ${zone.toString()} may sign ${titleOf(rrset)}`);
  if (basis === Basis.FLAG) return checkFlagged(evidence, examiner);
  if (basis === Basis.ROOT) insist(zone.isRoot, `${zone.toString()} is not the root`);
  else insist(policy.isListed(zone), `${zone.toString()} is not in iterator.delegationOnlyZones`);
  await examiner.verify(evidence);
}

/** The signer must itself have led to the flagged zone, at the instant when its signature on the RRset was valid. */
async function checkSkip(
  { zone, evidence, rrset, flagged }: Claim & { kind: 'skip' },
  examiner: Examiner,
): Promise<void> {
  const skipped = signerOf(flagged);
  const passesSigner = flagged.above.some(({ keys }) => keys.name.equals(zone));
  insist(passesSigner, `the chain to ${skipped.toString()} does not come down through ${zone.toString()}`);
  insist(
    skips(skipped, rrset),
    `${titleOf(rrset)} does not belong to ${skipped.toString()} or a zone below it`,
  );
  await examiner.verify(evidence);
  for (const observedAt of new Set([flagged.observedAt, evidence.observedAt])) {
    await checkFlagged({ ...flagged, observedAt }, examiner);
  }
}

async function checkFlagged(signed: Signed, examiner: Examiner): Promise<void> {
  const { hasFlag } = await examiner.verify(signed);
  insist(
    hasFlag,
    () => `no key that a DS record or trust anchor of ${signerOf(signed).toString()} points to has the flag`,
  );
}
