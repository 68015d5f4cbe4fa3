/** A parent that takes dynamic updates (RFC 2136). The server compares and changes in one step. */

import type { scannerV1 } from '@zonecut/contracts';
import { type Endpoint, exchangeTcp, formatEndpoint } from '@zonecut/transport';
import {
  Opcode,
  RRClass,
  RRType,
  Rcode,
  createMessage,
  rcodeName,
  type Name,
  type ResourceRecord,
} from '@zonecut/wire';
import { randomInt } from 'node:crypto';
import type { TsigKey } from '../tsig/key.ts';
import { SignedTransaction } from '../tsig/transaction.ts';
import type { Outcome } from './outcome.ts';
import { prerequisites, updates } from './update-message.ts';

export interface Primary {
  readonly zone: Name;
  readonly server: Endpoint;
  readonly key: TsigKey;
  readonly timeoutMs: number;
}

/** RFC 2136 §3.2.5. */
const UNMET: readonly number[] = [Rcode.NXRRSET, Rcode.YXRRSET, Rcode.NXDOMAIN, Rcode.YXDOMAIN];

const OVERTAKEN = 'the NS, DS or glue records in the parent have changed since the scan';

/** Rejects for a reply that is missing or not authentic, since nothing is then known. */
export async function applyByUpdate(
  primary: Primary,
  before: scannerV1.Delegation,
  after: scannerV1.Delegation,
): Promise<Outcome> {
  const rcode = await send(primary, prerequisites(before), updates(before, after));
  if (rcode !== Rcode.NOERROR && !UNMET.includes(rcode)) return refusal(primary, rcode);

  // With no updates it is a question. It also shows up a server that passes over part of an UPDATE (§3.4.2).
  const check = await send(primary, prerequisites(after), []);
  if (check === Rcode.NOERROR) return { kind: rcode === Rcode.NOERROR ? 'applied' : 'already' };
  if (!UNMET.includes(check))
    throw new Error(`${nameOf(primary)} says ${rcodeName(check)} to a check of the result`);
  if (rcode !== Rcode.NOERROR) return { kind: 'overtaken', reason: OVERTAKEN };
  return {
    kind: 'overtaken',
    reason: `${nameOf(primary)} took the UPDATE, but now publishes something else`,
  };
}

function refusal(primary: Primary, rcode: number): Outcome {
  const reason = `${nameOf(primary)} says ${rcodeName(rcode)} to the UPDATE of ${primary.zone.toString()}`;
  // This one may pass, and may come from a server that forwarded the UPDATE and heard nothing (RFC 2136 §4.6).
  if (rcode === Rcode.SERVFAIL) throw new Error(reason);
  return { kind: 'refused', reason };
}

/** Over TCP, so that no lost datagram makes us send it twice (RFC 2136 §7.8). */
async function send(
  primary: Primary,
  answer: ResourceRecord[],
  authority: ResourceRecord[],
): Promise<number> {
  const questions = [{ name: primary.zone, type: RRType.SOA, class: RRClass.IN }];
  const message = createMessage({
    id: randomInt(0x10000),
    opcode: Opcode.UPDATE,
    questions,
    answer,
    authority,
  });
  const signed = new SignedTransaction(primary.key, message);
  try {
    return signed.verify(await exchangeTcp(primary.server, signed.request, { timeoutMs: primary.timeoutMs }))
      .rcode;
  } catch (cause) {
    throw new Error(`UPDATE to ${nameOf(primary)}: ${(cause as Error).message}`, { cause });
  }
}

function nameOf({ server }: Primary): string {
  return formatEndpoint(server);
}
