import type { Bus } from '@zonecut/bus';
import { type dnsV1, iteratorV1 } from '@zonecut/contracts';
import {
  type CodePoints,
  RRType,
  edeName,
  parseUserQuestion,
  printable,
  rcodeName,
  typeName,
} from '@zonecut/wire';
import { z } from 'zod';
import type { Link, RecordLine, Step } from '../views.ts';
import type { CallsOf } from './call.ts';
import { PLAIN_WORDS } from './plain-words.ts';
import { linesOf, nameField, secondsUntil, securityOf, serverOf, wordsFor } from './present.ts';

/** Longer than the iterator lets any resolution take. */
const TIMEOUT_MS = 30_000;

export function explainCalls(bus: Bus, codePoints: CodePoints): CallsOf<'explain'> {
  const iterator = bus.client(iteratorV1.IteratorService);
  return {
    explain: {
      service: 'iterator',
      request: z.strictObject({
        name: nameField,
        type: z.string().trim().max(16).optional(),
        fresh: z.boolean().optional(),
        checkingDisabled: z.boolean().optional(),
      }),
      async answer({ fresh = false, checkingDisabled = false, ...asked }) {
        const { name, type } = parseUserQuestion(asked.name, asked.type || undefined, codePoints);
        const request = { name: name.toBytes(), type, checkingDisabled, bypassCache: fresh };
        const { result, chain, steps } = await iterator.explain(request, { timeoutMs: TIMEOUT_MS });
        if (!result) throw new Error('an explanation came without its result');
        return {
          name: name.toString(),
          type: typeName(type),
          rcode: rcodeName(result.rcode),
          security: securityOf(result.security),
          errors: result.errors.map(({ code, text }) => ({
            title: `${edeName(code)} (EDE ${code})`,
            text: printable(text),
          })),
          answer: result.answer.flatMap(timedLinesOf),
          authority: result.authority.filter((rrset) => rrset.type === RRType.SOA).flatMap(timedLinesOf),
          chain: chain.map((link) => linkOf(link, result.errors)),
          steps: steps.map(stepOf),
        };
      },
    },
  };
}

function timedLinesOf(rrset: dnsV1.RRset): RecordLine[] {
  return linesOf(rrset).map((line) => ({ ...line, ttl: secondsUntil(rrset.expiresAt) }));
}

function linkOf(link: iteratorV1.Link, [error]: readonly dnsV1.ExtendedError[]): Link {
  const { servers, security, remark } = link;
  return {
    ...link,
    servers: servers.map(serverOf),
    security: securityOf(security),
    remark: printable(remark),
    meaning: link.failed && error ? PLAIN_WORDS.get(error.code) : undefined,
  };
}

function stepOf(step: iteratorV1.Step): Step {
  const { kind, subject, outcome } = step;
  return {
    ...step,
    kind: wordsFor(iteratorV1.StepKind, kind),
    subject: printable(subject),
    outcome: printable(outcome),
  };
}
