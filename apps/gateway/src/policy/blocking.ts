/** What the lists say of a name. The actions are those of policy zones (draft-vixie-dnsop-dns-rpz §3). */

import { Ede, Name, RRType, Rcode } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import type { ListSettings, PolicyData } from './load.ts';
import { type Ask, madeUpSoa, ownResponse, rrsetsOf, select } from './responses.ts';
import { type Fingerprint, type TableRecord, match } from './table/name-table.ts';

/** How long a client goes on blocking a name that has been taken off a list. */
export const BLOCKED_TTL = 60;

export const PASSTHRU = Name.parse('rpz-passthru.');

/** RFC 8914 §4.16 to §4.18. */
export const EDE_OF_REASON = {
  blocked: Ede.BLOCKED,
  censored: Ede.CENSORED,
  filtered: Ede.FILTERED,
} as const;

type Action = ListSettings['answer'] | 'pass' | 'tcp-only' | 'drop' | 'data';

const ACTION_OF_TARGET = new Map<string, Action>([
  [Name.ROOT.key, 'nxdomain'],
  [Name.parse('*.').key, 'nodata'],
  [PASSTHRU.key, 'pass'],
  [Name.parse('rpz-tcp-only.').key, 'tcp-only'],
  [Name.parse('rpz-drop.').key, 'drop'],
]);

const ZERO_ADDRESSES: readonly TableRecord[] = [
  { type: RRType.A, ttl: BLOCKED_TTL, rdata: new Uint8Array(4) },
  { type: RRType.AAAA, ttl: BLOCKED_TTL, rdata: new Uint8Array(16) },
];

export type Ruling =
  | { kind: 'pass' }
  | { kind: 'tcp-only' }
  /** An alias in the response is still to be followed. */
  | { kind: 'block'; response: Response };

/** Undefined if no list has the name. Allow-lists come first, and then the first blocklist that has it. */
export function ruleOn(data: PolicyData, ask: Ask, lineage: readonly Fingerprint[]): Ruling | undefined {
  if (data.allowlists.some(({ table }) => match(table, lineage))) return { kind: 'pass' };
  for (const list of data.blocklists) {
    const records = match(list.table, lineage);
    if (!records) continue;
    const action = actionOf(records, list);
    if (action === 'pass' || action === 'tcp-only') return { kind: action };
    const text = list.text ?? `${ask.name.canonical().toString()} is on a blocklist`;
    const errors = [{ code: EDE_OF_REASON[list.reason], text }];
    return { kind: 'block', response: ownResponse({ ...outcomeOf(action, records, ask), errors }) };
  }
  return undefined;
}

function actionOf(records: readonly TableRecord[], list: ListSettings): Action {
  const [alias] = select(records, RRType.CNAME);
  const action = (alias && ACTION_OF_TARGET.get(Name.fromWire(alias.rdata).key)) ?? 'data';
  return action === 'nxdomain' ? list.answer : action;
}

function outcomeOf(
  action: Exclude<Action, 'pass' | 'tcp-only'>,
  records: readonly TableRecord[],
  ask: Ask,
): Partial<Response> {
  switch (action) {
    case 'nxdomain':
      return { rcode: Rcode.NXDOMAIN, authority: madeUpSoa(ask.name.parent(), BLOCKED_TTL) };
    case 'nodata':
      return substitute([], ask);
    case 'zero':
      return substitute(ZERO_ADDRESSES, ask);
    case 'data':
      return substitute(records, ask);
    case 'refused':
      return { rcode: Rcode.REFUSED };
    case 'drop':
      return { rcode: Rcode.REFUSED, overUdp: 'silence' };
  }
}

function substitute(records: readonly TableRecord[], { name, type }: Ask): Partial<Response> {
  const selected = select(records, type);
  const [first] = selected;
  if (!first) return { authority: madeUpSoa(name, BLOCKED_TTL) };
  const target = first.type === RRType.CNAME ? Name.fromWire(first.rdata) : undefined;
  if (!target?.isWildcard) return { answer: rrsetsOf(name, selected) };
  // `*.garden.example.` puts the whole name before the target. Too long a result is as with DNAME (RFC 6672 §2.2).
  const expanded = name.replaceSuffix(Name.ROOT, target.parent());
  if (!expanded) return { rcode: Rcode.YXDOMAIN };
  return { answer: rrsetsOf(name, [{ ...first, rdata: expanded.canonical().toBytes() }]) };
}
