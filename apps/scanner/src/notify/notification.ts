/** Reads a NOTIFY(CDS) or NOTIFY(CSYNC) (RFC 9859 §4). Only the name counts; records in it are never believed. */

import { type Message, Name, Opcode, RRClass, RRType, Rcode, attempt, findOption } from '@zonecut/wire';

/** RFC 9567 §5. */
const REPORT_CHANNEL = 18;

export type Reading =
  | {
      readonly kind: 'notification';
      readonly zone: Name;
      readonly type: number;
      readonly agent: Name | undefined;
    }
  | { readonly kind: 'error'; readonly rcode: number }
  | { readonly kind: 'discard' };

export function readNotification({ opcode, edns, questions, answer }: Message): Reading {
  if (opcode !== Opcode.NOTIFY) return { kind: 'error', rcode: Rcode.NOTIMP };
  if (edns && edns.version !== 0) return { kind: 'error', rcode: Rcode.BADVERS };
  const [question] = questions;
  if (!question) return { kind: 'error', rcode: Rcode.FORMERR };
  const { name: zone, type } = question;
  // One that is about more than one child must be discarded (§4.3).
  if ([...questions, ...answer].some(({ name }) => !name.equals(zone))) return { kind: 'discard' };
  if (question.class !== RRClass.IN || (type !== RRType.CDS && type !== RRType.CSYNC))
    return { kind: 'error', rcode: Rcode.REFUSED };
  const channel = findOption(edns, REPORT_CHANNEL);
  return { kind: 'notification', zone, type, agent: channel && attempt(() => Name.fromWire(channel)) };
}

/** Otherwise a sender could turn our reports on a third party (§4.2.1). */
export function mayReportTo(agent: Name, nameServers: readonly string[]): boolean {
  return nameServers.some((server) => agent.isAtOrBelow(Name.parse(server)));
}
