/** What `dig` and `delv` should see in the zones of the standard lab. */

import { delv, dig, digEach, type Endpoint, type Lab, type Roots } from '@zonecut/lab';
import { afterAll, beforeAll, expect } from 'vitest';

type Resolver = Endpoint & { stop(): Promise<unknown> };

export const www = (zone: string) => `www.${zone} A 192.0.2.1`;

const summary = ({ status, flags, answer }) => ({ status, secure: flags.includes('ad'), answer });

/** Starts a resolver for the enclosing suite, and gives the ways to question it. */
export function resolverFor(lab: () => Lab, start: (roots: Roots) => Promise<Resolver>) {
  let resolver: Resolver;
  beforeAll(async () => void (resolver = await start(lab().roots)));
  afterAll(() => resolver?.stop());

  async function expectDig(question: string, status: string, secure: boolean, answer: string[] = []) {
    const reply = await dig(resolver, ...question.split(' '));
    expect(summary(reply), reply.text).toEqual({ status, secure, answer });
    return reply;
  }

  async function expectDelv(question: string, outcome: string, security: string) {
    const [name, type] = question.split(' ');
    const verdict = await delv(resolver, lab().roots, name, type);
    expect(verdict, verdict.text).toMatchObject({ outcome, security });
  }

  /** Asks for each kind of answer that the zone has. */
  async function expectZone(zone: string, secure: boolean, { optOut = false } = {}) {
    // An opt-out span may hide an unsigned delegation, so it proves no name absent (RFC 5155 §9.2).
    const absenceIsSecure = secure && !optOut;
    const expanded = `a.b.wild.${zone} A 192.0.2.3`;
    const expected = {
      [`www.${zone} A`]: { status: 'NOERROR', secure, answer: [www(zone)] },
      [`www.${zone} TXT`]: { status: 'NOERROR', secure, answer: [] },
      [`empty.${zone} A`]: { status: 'NOERROR', secure, answer: [] },
      [`absent.${zone} A`]: { status: 'NXDOMAIN', secure: absenceIsSecure, answer: [] },
      [`a.b.wild.${zone} A`]: { status: 'NOERROR', secure: absenceIsSecure, answer: [expanded] },
      [`c.wild.${zone} TXT`]: { status: 'NOERROR', secure: absenceIsSecure, answer: [] },
    };
    const questions = Object.keys(expected);
    const replies = await digEach(resolver, questions);
    const seen = Object.fromEntries(replies.map((reply, index) => [questions[index], summary(reply)]));
    expect(seen, JSON.stringify(replies.flatMap(({ errors }) => errors))).toEqual(expected);
  }

  /** delv validates for itself, so this shows that all signatures and proofs reach the client. */
  async function expectProofs(zone: string, security: string, { optOut = false } = {}) {
    await Promise.all([
      expectDelv(`www.${zone} A`, 'answer', security),
      expectDelv(`www.${zone} TXT`, 'nodata', security),
      expectDelv(`absent.${zone} A`, 'nxdomain', security),
      expectDelv(`a.b.wild.${zone} A`, 'answer', optOut ? 'insecure' : security),
    ]);
  }

  return { resolver: () => resolver, expectDig, expectDelv, expectZone, expectProofs };
}
