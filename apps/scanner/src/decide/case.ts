/** What every decision starts from, and what it ends in. */

import type { Config } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { usableSigners, withoutWeakDigests, type DelegationSigner } from '@zonecut/dnssec';
import { DS, Name, parseRdata, RRType } from '@zonecut/wire';
import { createHash } from 'node:crypto';

export type Policy = Pick<
  Config['scanner'],
  'accept' | 'dsMode' | 'digests' | 'holdDown' | 'bootstrap' | 'bootstrapDelay' | 'retryAfter' | 'retries'
> & { readonly algorithms: ReadonlySet<number> };

/** What the parent's current DS set lets us check. */
export type Trust =
  | { readonly kind: 'secure'; readonly signers: readonly DelegationSigner[] }
  | { readonly kind: 'unsigned' }
  | { readonly kind: 'unsupported'; readonly cause: string };

export interface Case {
  readonly zone: Name;
  readonly delegation: scannerV1.Delegation;
  readonly trust: Trust;
  readonly recollection: scannerV1.Recollection;
  readonly policy: Policy;
  readonly now: number;
}

export interface Ruling {
  readonly decision: scannerV1.Decision;
  /** The obstacle may pass by itself, so the scan is repeated with back-off. */
  readonly retry?: boolean;
  /** The silent servers that the outcome depends on. */
  readonly silences?: readonly scannerV1.Silence[];
  /** Since when `decision.proposal` has stood, and until when it must. */
  readonly hold?: { readonly since: number; readonly until: number };
}

const NOTHING_KNOWN: scannerV1.Recollection = {
  heldProposal: '',
  heldSince: 0,
  retries: 0,
  silences: [],
  wantedDs: false,
};

/** Throws a `TextError` if the delegation is malformed. */
export function openCase(
  delegation: scannerV1.Delegation,
  recollection: scannerV1.Recollection | undefined,
  policy: Policy,
  now: number,
): Case {
  const zone = Name.parse(delegation.domain);
  const trust = trustIn(parseSigners(delegation.ds), policy);
  return { zone, delegation, trust, recollection: recollection ?? NOTHING_KNOWN, policy, now };
}

export function parseSigners(ds: readonly string[]): DelegationSigner[] {
  return ds.map((text) => DS.decode(parseRdata(RRType.DS, text)));
}

function trustIn(signers: readonly DelegationSigner[], { algorithms }: Policy): Trust {
  if (signers.length === 0) return { kind: 'unsigned' };
  const usable = usableSigners(signers, algorithms);
  if (usable.kind === 'unsupported') return { kind: 'unsupported', cause: usable.remark.text };
  return { kind: 'secure', signers: withoutWeakDigests(usable.signers) };
}

export function rule(
  verdict: keyof typeof scannerV1.Verdict,
  reason: string,
  details?: Partial<scannerV1.Decision>,
): Ruling {
  const empty = { ds: [], ns: [], glue: [], keys: [], proposal: '', needsApproval: false };
  return {
    decision: { ...empty, ...details, verdict: scannerV1.Verdict[verdict], reason },
    retry: verdict === 'INCONSISTENT',
  };
}

/** A name for a change from this very delegation. 128 bits, so that no child can find two changes with one name. */
export function nameProposal({ domain, ns, glue, ds }: scannerV1.Delegation, after: unknown): string {
  const before = [domain, ns, glue.map(({ name, addresses }) => [name, addresses]), ds];
  const digest = createHash('sha256').update(JSON.stringify([before, after]));
  return digest.digest('hex').slice(0, 32);
}
