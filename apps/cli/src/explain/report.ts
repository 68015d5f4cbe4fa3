/** An explanation as text and as JSON. */

import { dnsV1, iteratorV1 } from '@zonecut/contracts';
import {
  Name,
  RRClass,
  RRType,
  Rcode,
  type ResourceRecord,
  edeName,
  formatRdata,
  formatRecord,
  rcodeName,
  typeName,
} from '@zonecut/wire';
import { formatOutcome } from '../outcome.ts';
import { formatSteps } from './tree.ts';

export interface Report {
  readonly steps: readonly iteratorV1.Step[];
  readonly result: iteratorV1.ResolveResponse;
}

const SECURITY = new Map<number, string>([
  [dnsV1.Security.SECURE, 'secure'],
  [dnsV1.Security.INSECURE, 'insecure'],
  [dnsV1.Security.BOGUS, 'bogus'],
]);

/** The tree, the outcome, and the records. Signatures and proofs are left to the steps that checked them. */
export function reportLines({ steps, result }: Report, now: number): string[] {
  const { rcode, errors, answer, authority, security } = result;
  const soa = authority.filter(({ type }) => type === RRType.SOA);
  const isNoData = rcode === Rcode.NOERROR && (answer.length === 0 || soa.length > 0);
  const remark = `${isNoData ? 'no records of this type, ' : ''}${SECURITY.get(security) ?? 'not validated'}`;
  return [
    ...formatSteps(steps),
    '',
    ...formatOutcome(rcode, errors, rcode === Rcode.SERVFAIL ? undefined : remark),
    ...recordsOf([...answer, ...soa], now).map((record) => formatRecord(record)),
  ];
}

export function reportJson({ steps, result }: Report, now: number): object {
  const section = (rrsets: readonly dnsV1.RRset[]): object[] =>
    recordsOf(rrsets, now).map(({ name, type, ttl, rdata }) => ({
      name,
      type: typeName(type),
      ttl,
      data: formatRdata(type, rdata),
    }));
  return {
    rcode: rcodeName(result.rcode),
    security: SECURITY.get(result.security) ?? 'unvalidated',
    errors: result.errors.map(({ code, text }) => ({ code, name: edeName(code), text })),
    answer: section(result.answer),
    authority: section(result.authority),
    steps: steps.map((step) => ({ ...step, kind: stepKindName(step.kind) })),
  };
}

function stepKindName(kind: number): string {
  const [name = 'unspecified'] = Object.entries(iteratorV1.StepKind).find(([, code]) => code === kind) ?? [];
  return name.toLowerCase();
}

function recordsOf(rrsets: readonly dnsV1.RRset[], now: number): ResourceRecord[] {
  return rrsets.flatMap(({ name, type, rdatas, expiresAt }) => {
    const ttl = Math.max(0, Math.ceil((expiresAt - now) / 1000));
    return rdatas.map((rdata) => ({ name: Name.fromWire(name), type, class: RRClass.IN, ttl, rdata }));
  });
}
